// Package store keeps a run in a folder that many processes share.
//
// It relies on neither locks nor appends to a shared file, which network file systems
// get wrong. The plan is published by a hard link, so the first writer wins. Each
// writer then has a file of its own that it alone appends to, and that nobody repairs.
// Readers drop what is torn, damaged or repeated. docs/formats.md has the format.
package store
