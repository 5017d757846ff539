package checks

import (
	"go/ast"
	"slices"
	"strings"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var (
	// These wait for whatever stream they are given.
	streamUsers = []string{"io.Copy", "io.CopyN", "io.ReadAll", "io.ReadAtLeast", "io.ReadFull", "io.WriteString",
		"fmt.Fprint", "fmt.Fprintf", "fmt.Fprintln"}

	// These make a value whose methods, named in waitingMethods, wait for the stream.
	streamWrappers = []string{"bufio.NewReader", "bufio.NewScanner", "bufio.NewWriter",
		"encoding/json.NewDecoder", "encoding/json.NewEncoder", "encoding/gob.NewDecoder", "encoding/gob.NewEncoder"}
	waitingMethods = []string{"Decode", "Encode", "Flush", "Scan"}
)

// A remote is what an operation waits for.
type remote uint8

const (
	nothingRemote remote = iota
	network
	someConn // a net.Conn of unknown origin
)

var remoteMends = map[remote]string{
	network:  offloadCall,
	someConn: offloadCall + " or, if the connection is simnet's, declare it as a simnet.Conn",
}

func (p pass) waitsFor(u *taskcode.Use) remote {
	name := u.Callee.Name()
	switch key := taskcode.Key(u.Callee); {
	case strings.HasPrefix(key, "io.Copy") && len(u.Call.Args) > 1 && slices.Contains(streamUsers, key):
		return max(p.streamOf(u.Call.Args[0]), p.streamOf(u.Call.Args[1]))
	case slices.Contains(streamUsers, key):
		return p.streamOf(u.Call.Args[0])
	case taskcode.PathOf(u.Callee) == "net" && (strings.HasPrefix(name, "Lookup") && name != "LookupPort" || strings.HasPrefix(name, "Accept")):
		return network
	}
	stream, t := p.Receiver(u)
	reads := strings.HasPrefix(name, "Read")
	if stream == nil {
		return nothingRemote
	}
	if wrapper := p.calls(p.origin(stream), streamWrappers...); wrapper != nil && (reads || slices.Contains(waitingMethods, name)) {
		return p.streamOf(wrapper.Call.Args[0])
	}
	if !reads && (name != "Write" || taskcode.TypeKey(p.TypesInfo.TypeOf(stream)) == "net.UDPConn") {
		return nothingRemote
	}
	return max(p.streamOf(stream), p.connOf(stream, taskcode.TypeKey(t)))
}

// origin returns the one value of a local variable, or else e itself.
func (p pass) origin(e ast.Expr) ast.Expr {
	if value := p.Only(p.VarOf(e)); value != nil {
		return value
	}
	return e
}

func (p pass) streamOf(e ast.Expr) remote {
	if field, ok := ast.Unparen(e).(*ast.SelectorExpr); ok && field.Sel.Name == "Body" &&
		taskcode.TypeKey(p.TypesInfo.TypeOf(field.X)) == "net/http.Response" &&
		p.calls(p.origin(field.X), "net/http/httptest.ResponseRecorder.Result") == nil {
		return network
	}
	return p.connOf(e, taskcode.TypeKey(p.TypesInfo.TypeOf(e)))
}

// connOf is for a value whose type has that key. Where simnet is in use, a net.Conn may be
// one of its, whose calls are checkpoints.
func (p pass) connOf(conn ast.Expr, key string) remote {
	if !strings.HasPrefix(key, "net.") || !strings.HasSuffix(strings.ToLower(key), "conn") {
		return nothingRemote
	}
	switch origin := p.CallAt(p.origin(conn)); {
	case key != "net.Conn", origin != nil && origin.Callee != nil && taskcode.PathOf(origin.Callee) == "net":
		return network
	case p.Imports(conn.Pos(), "fuzz/simnet"):
		return nothingRemote
	}
	return someConn
}
