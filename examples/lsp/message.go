package main

import (
	"encoding/json"
	"fmt"
	"strconv"
)

// An incoming message is a request or, if it has no ID, a notification.
type incoming struct {
	ID     requestID
	Method string
	Params json.RawMessage
}

// An outgoing message is a reply or, if it has no ID, a notification.
type outgoing struct {
	JSONRPC string    `json:"jsonrpc"`
	ID      requestID `json:"id,omitempty"`
	Result  any       `json:"result,omitempty"`
	Error   *rpcError `json:"error,omitempty"`
	Method  string    `json:"method,omitempty"`
	Params  any       `json:"params,omitempty"`
}

func newReply(id requestID, result any) outgoing {
	if result == nil {
		result = json.RawMessage("null") // A successful reply must have a result field.
	}
	return outgoing{JSONRPC: "2.0", ID: id, Result: result}
}

func newErrorReply(id requestID, err *rpcError) outgoing {
	return outgoing{JSONRPC: "2.0", ID: id, Error: err}
}

func newNotification(method string, params any) outgoing {
	return outgoing{JSONRPC: "2.0", Method: method, Params: params}
}

// A requestID is the JSON text of a request's ID, so the number 1 and the string "1" differ.
type requestID string

func numberID(n int64) requestID { return requestID(strconv.FormatInt(n, 10)) }

func stringID(s string) requestID {
	quoted, _ := json.Marshal(s) // Marshaling a string cannot fail.
	return requestID(quoted)
}

func (id requestID) MarshalJSON() ([]byte, error) { return []byte(id), nil }

func (id *requestID) UnmarshalJSON(data []byte) error {
	if n, err := strconv.ParseInt(string(data), 10, 64); err == nil {
		*id = numberID(n)
		return nil
	}
	var s string
	err := json.Unmarshal(data, &s)
	if err != nil || data[0] != '"' { // Unmarshal also accepts null.
		return fmt.Errorf("the id %s is neither an integer nor a string", data)
	}
	*id = stringID(s)
	return nil
}

// An errorCode is one of the error codes that JSON-RPC and LSP define.
type errorCode int

const (
	codeInvalidRequest       errorCode = -32600
	codeMethodNotFound       errorCode = -32601
	codeInvalidParams        errorCode = -32602
	codeInternalError        errorCode = -32603
	codeServerNotInitialized errorCode = -32002
	codeRequestCancelled     errorCode = -32800
)

// An rpcError is an error with the code under which it is reported to the client.
type rpcError struct {
	Code    errorCode `json:"code"`
	Message string    `json:"message"`
}

func errorf(code errorCode, format string, args ...any) *rpcError {
	return &rpcError{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *rpcError) Error() string { return e.Message }

// decodeParams decodes the params of a message, which must be present.
func decodeParams[P any](raw json.RawMessage) (P, error) {
	var params P
	if len(raw) == 0 || string(raw) == "null" {
		return params, errorf(codeInvalidParams, "the params are missing")
	}
	if err := json.Unmarshal(raw, &params); err != nil {
		return params, errorf(codeInvalidParams, "bad params: %v", err)
	}
	return params, nil
}
