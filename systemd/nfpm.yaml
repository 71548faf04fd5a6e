# package.sh runs nfpm in a staged tree.
name: ospfte
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: ${MAINTAINER}
description: |-
  OSPFv2 router with traffic engineering
  Peers with any standard router, learns a traffic-engineering database,
  and steers marked traffic onto paths that are wide enough.
contents:
  - { src: usr/bin/ospfte, dst: /usr/bin/ospfte }
  # Globs, since a tree would have an rpm own the system's directories.
  - { src: usr/lib/**/*, dst: /usr/lib }
  - { src: usr/share/**/*, dst: /usr/share }
  - { dst: /usr/share/ospfte, type: dir }
  - { dst: /etc/ospfte, type: dir, file_info: { mode: 0750 } }
  - { src: etc/ospfte/ospfte.toml, dst: /etc/ospfte/ospfte.toml, type: config|noreplace, file_info: { mode: 0640 } }
scripts:
  postinstall: postinstall.sh
  preremove: preremove.sh
  postremove: postremove.sh
