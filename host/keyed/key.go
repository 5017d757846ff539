package keyed

// A Key names a result of type T. Declare keys as constants. Using one name with two different
// types in the same store panics.
type Key[T any] string

// With pairs the key with a value, for an [AssignAll] job to return.
func (k Key[T]) With(value T) Value {
	return Value{key: k, write: func(s *Store) { k.find(s).succeed(value) }}
}

// find returns the key's cell, or nil if the store has none.
func (k Key[T]) find(s *Store) *valueCell[T] { return findCell[*valueCell[T]](s, string(k)) }

// A Value is a key paired with a value of the key's type. [Key.With] makes one. It is plain data
// that any goroutine may use.
type Value struct {
	key   AnyKey       // nil in the zero Value
	write func(*Store) // stores the value in the key's cell
}

// AnyKey is a [Key] of any type.
type AnyKey interface {
	name() string

	// cellIn returns the key's cell in the store. If there is none, it returns a new cell, which
	// it does not add to the store.
	cellIn(*Store) cell
}

func (k Key[T]) name() string { return string(k) }

func (k Key[T]) cellIn(s *Store) cell {
	if c := k.find(s); c != nil {
		return c
	}
	return new(valueCell[T])
}

func namesOf(keys []AnyKey) []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		mustHave(key != nil, "a call", "key")
		names[i] = key.name()
	}
	return names
}
