// Package docs holds the manual, and the tests that check the code shown in it.
package docs
