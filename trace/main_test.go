package trace_test

import (
	"testing"

	"github.com/baton/baton/internal/leaks"
)

func TestMain(m *testing.M) { leaks.Main(m) }
