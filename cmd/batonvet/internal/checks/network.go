package checks

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var (
	// copyFuncs wait for the streams that are their first two arguments.
	copyFuncs = []string{"io.Copy", "io.CopyN"}

	// streamFuncs wait for the stream that is their first argument.
	streamFuncs = []string{
		"io.ReadAll", "io.ReadAtLeast", "io.ReadFull", "io.WriteString",
		"fmt.Fprint", "fmt.Fprintf", "fmt.Fprintln",
	}

	// streamWrappers wrap the stream that is their first argument. The wrapper waits for that
	// stream in the wrapperMethods, and in methods whose names begin with Read.
	streamWrappers = []string{
		"bufio.NewReader", "bufio.NewScanner", "bufio.NewWriter",
		"encoding/gob.NewDecoder", "encoding/gob.NewEncoder",
		"encoding/json.NewDecoder", "encoding/json.NewEncoder",
	}
	wrapperMethods = []string{"Decode", "Encode", "Flush", "Scan"}
)

// A networkWait says whether an operation waits for the network. Of two values, the greater one
// decides the advice.
type networkWait uint8

const (
	noNetwork   networkWait = iota
	realNetwork             // certainly the real network
	unknownConn             // a net.Conn of unknown origin, which could be simulated
)

var networkAdvice = map[networkWait]string{
	realNetwork: useOffload,
	unknownConn: useOffload + " or, if the connection is simnet's, declare it as a simnet.Conn",
}

// networkWaitOf classifies a call of a declared function.
func (c *checker) networkWaitOf(u *taskcode.Use) networkWait {
	key := taskcode.Key(u.Callee)
	args := u.Call.Args
	switch {
	case slices.Contains(copyFuncs, key) && len(args) > 1:
		return max(c.classifyStream(args[0]), c.classifyStream(args[1]))
	case slices.Contains(copyFuncs, key), slices.Contains(streamFuncs, key):
		return c.classifyStream(args[0])
	case isLookupOrAccept(u.Callee):
		return realNetwork
	}

	stream, receiverType := c.code.Receiver(u)
	if stream == nil {
		return noNetwork
	}
	method := u.Callee.Name()
	reads := strings.HasPrefix(method, "Read")
	wrapper := c.code.CallOf(c.values.Resolve(stream), streamWrappers...)
	if wrapper != nil && (reads || slices.Contains(wrapperMethods, method)) {
		return c.classifyStream(wrapper.Call.Args[0])
	}
	// A write to a UDP socket does not wait for the peer.
	writes := method == "Write" && c.typeKey(stream) != "net.UDPConn"
	if !reads && !writes {
		return noNetwork
	}
	// The receiver's type differs from the stream's if the method is promoted from a field.
	return max(c.classifyStream(stream), c.classifyConn(stream, taskcode.TypeKey(receiverType)))
}

// isLookupOrAccept reports whether fn queries DNS or accepts a connection.
func isLookupOrAccept(fn *types.Func) bool {
	if taskcode.PathOf(fn) != "net" {
		return false
	}
	queriesDNS := strings.HasPrefix(fn.Name(), "Lookup") && fn.Name() != "LookupPort"
	return queriesDNS || strings.HasPrefix(fn.Name(), "Accept")
}

// classifyStream says whether reading or writing the stream waits for the network.
func (c *checker) classifyStream(stream ast.Expr) networkWait {
	if c.isResponseBody(stream) {
		return realNetwork
	}
	return c.classifyConn(stream, c.typeKey(stream))
}

// isResponseBody reports whether e is the Body of an http.Response, other than a recorded one.
func (c *checker) isResponseBody(e ast.Expr) bool {
	field, ok := ast.Unparen(e).(*ast.SelectorExpr)
	if !ok || field.Sel.Name != "Body" || c.typeKey(field.X) != "net/http.Response" {
		return false
	}
	response := c.values.Resolve(field.X)
	return c.code.CallOf(response, "net/http/httptest.ResponseRecorder.Result") == nil
}

// classifyConn says whether using conn, whose type has the given key, waits for the network.
func (c *checker) classifyConn(conn ast.Expr, typeKey string) networkWait {
	isConn := strings.HasPrefix(typeKey, "net.") && strings.HasSuffix(strings.ToLower(typeKey), "conn")
	if !isConn {
		return noNetwork
	}
	source := c.code.CallAt(c.values.Resolve(conn))
	comesFromNet := source != nil && source.Callee != nil && taskcode.PathOf(source.Callee) == "net"
	switch {
	case typeKey != "net.Conn" || comesFromNet:
		return realNetwork
	case c.code.Imports(conn.Pos(), "fuzz/simnet"):
		// The connection may be simulated, and then its calls are checkpoints and do not block.
		return noNetwork
	}
	return unknownConn
}
