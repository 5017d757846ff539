package primitives_test

import (
	"testing"
	"time"

	"github.com/baton/baton/internal/leaks"
)

const ms = time.Millisecond

func TestMain(m *testing.M) { leaks.Main(m) }
