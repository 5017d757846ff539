package executor_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/executor"
)

func TestConfigErrorNamesTheInvalidField(t *testing.T) {
	for _, tc := range []struct {
		want   string
		config executor.Config
	}{
		{"MaxInflight", executor.Config{MaxInflight: -1}},
		{"QueueCapacity", executor.Config{QueueCapacity: -1}},
		{"Workers", executor.Config{Workers: -1}},
		{"Budget", executor.Config{Budget: -1}},
		{"overflow policy 6", executor.Config{Overflow: 6}},
		{"shutdown policy 2", executor.Config{Shutdown: 2}},
	} {
		t.Run(tc.want, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind executorKind) {
				_, err := kind(tc.config)
				assert.ErrorContains(t, err, tc.want)
			})
		})
	}
}

func TestConfigBoundsDoNotOverflow(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		ex := kind.open(t, executor.Config{MaxInflight: math.MaxInt, QueueCapacity: math.MaxInt, Workers: math.MaxInt})
		submit(t, ex, valueJob(1), valueJob(2))
		assert.ElementsMatch(t, []int{1, 2}, values(waitAndDrain(t, ex)))
	})
}
