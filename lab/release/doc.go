// Package release tests that this tree keeps what a release has promised: its state files, saved
// TEDs and configurations open with the same values, its commands, flags, API routes, JSON fields
// and metrics are all there, and a network of its binary can be upgraded one router at a time.
// "make compat" checks its Go API.
//
// The file "commit" names the pinned release, and build.sh builds its binary. Each release that was
// ever pinned has a folder under testdata, named by the first seven digits of its commit:
//
//	configs/    configurations that together use every key
//	network/    the configurations of the routers a, b and c, and the tunnels added to a
//	state/      the state directory of a, written by the release
//	ted.json    the TED of a, saved by the release
//	*.txt       records: each unindented line is a question, and the indented lines below it are
//	            the release's answer. Today's answer may have more lines, but must have those
//
// A released folder is never edited. To pin a later release, with the product's code at its commit:
//
//  1. Write its full hash to the file "commit".
//  2. Copy the newest folder under testdata to the new name.
//  3. Add the new keys to configs/, and a question for each new API route to queries.txt or
//     actions.txt. New commands, flags and JSON fields are found without help.
//  4. Run: go test ./lab/release -record
//  5. Run the tests a few times. If a recorded value differs from run to run, add its field to
//     volatileFields or transientFields, and record again.
package release
