// Package vec holds vector kernels: AVX-512, AVX2, NEON and portable Go behind one API.
//
// The fastest path that the CPU has is chosen at start-up, unless the
// environment variable UMCMC_VEC names another. On one path a result depends
// only on the arguments' values, never on where they lie in memory. Between
// paths, results differ by rounding, and Normals gives different draws.
//
// No kernel allocates or keeps its arguments. The first slice sets the length;
// a later one that is shorter is a bug in the caller, and panics. In elementwise
// kernels dst may be one of the inputs, but must not overlap one otherwise.
package vec

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg vec
