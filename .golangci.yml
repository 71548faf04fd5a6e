version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - gocritic
    - gocyclo
    - intrange
    - lll
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 25
    lll:
      line-length: 160
    misspell:
      locale: ""
    # The layering of docs/architecture.md.
    depguard:
      rules:
        lower-layers:
          files: ["**/ospf/**", "**/kernel/**", "**/systemd/**", "!$test"]
          deny:
            - { pkg: ospfte/te, desc: this folder stands alone }
            - { pkg: ospfte/qosroute, desc: this folder stands alone }
            - { pkg: ospfte/pcc, desc: this folder stands alone }
            - { pkg: ospfte/agent, desc: this folder stands alone }
        cores:
          files: ["**/ospf/**", "**/te/**", "**/qosroute/**", "**/pcc/**", "!$test"]
          deny:
            - { pkg: ospfte/kernel, desc: cores know nothing of Linux }
            - { pkg: ospfte/agent, desc: the agent wires the cores }
        ted-users:
          files: ["**/qosroute/**", "**/pcc/**", "**/kernel/**", "!$test"]
          deny:
            - { pkg: ospfte/ospf, desc: go through te }
        systemd:
          files: ["**/systemd/**", "!$test"]
          deny:
            - { pkg: ospfte/, desc: this folder stands alone }
        below-agent:
          files: ["**/ospf/**", "**/te/**", "**/qosroute/**", "**/pcc/**", "**/kernel/**", "!$test"]
          deny:
            - { pkg: ospfte/systemd, desc: only the agent knows its supervisor }
        product:
          files: ["!**/lab/**", "!$test"]
          deny:
            - { pkg: ospfte/lab, desc: the lab is never linked into the binary }
            - { pkg: os/exec, desc: the binary runs no other program }
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [ospfte]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
