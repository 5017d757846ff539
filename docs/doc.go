// Package docs holds the manual, and the tests that keep its code true.
package docs
