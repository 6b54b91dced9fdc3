// Package kerneltest checks an implementation of kernel.Kernel.
//
// A wrong coupling fails silently: the chains still meet, and the estimate is
// biased. Call [Check] from a test of every kernel that you write:
//
//	if err := kerneltest.Check(k, observe, kerneltest.Settings{}); err != nil {
//		t.Fatal(err)
//	}
//
// Check compares CoupledStep with Step. It does not know the target, so also
// test Step against an answer known by other means. Run both under the race
// detector, which sees scratch memory kept in the kernel more surely.
package kerneltest
