package main

import (
	"encoding/json"
	"fmt"
	"strconv"
)

// An incoming message is a request or, with no ID, a notification.
type incoming struct {
	ID     requestID
	Method string
	Params json.RawMessage
}

// An outgoing message is a reply or, with no ID, a notification.
type outgoing struct {
	JSONRPC string    `json:"jsonrpc"`
	ID      requestID `json:"id,omitempty"`
	Result  any       `json:"result,omitempty"`
	Error   *rpcError `json:"error,omitempty"`
	Method  string    `json:"method,omitempty"`
	Params  any       `json:"params,omitempty"`
}

func success(id requestID, result any) outgoing {
	if result == nil {
		result = json.RawMessage("null") // a success must have the field
	}
	return outgoing{JSONRPC: "2.0", ID: id, Result: result}
}

func failure(id requestID, err *rpcError) outgoing {
	return outgoing{JSONRPC: "2.0", ID: id, Error: err}
}

func notification(method string, params any) outgoing {
	return outgoing{JSONRPC: "2.0", Method: method, Params: params}
}

// A requestID is the JSON text of an id, so 1 and "1" differ.
type requestID string

func numberID(n int64) requestID { return requestID(strconv.FormatInt(n, 10)) }

func stringID(s string) requestID {
	quoted, _ := json.Marshal(s) // cannot fail for a string
	return requestID(quoted)
}

func (id requestID) MarshalJSON() ([]byte, error) { return []byte(id), nil }

func (id *requestID) UnmarshalJSON(data []byte) error {
	var s string
	if n, err := strconv.ParseInt(string(data), 10, 64); err == nil {
		*id = numberID(n)
	} else if data[0] == '"' && json.Unmarshal(data, &s) == nil {
		*id = stringID(s)
	} else {
		return fmt.Errorf("the id %s is neither an integer nor a string", data)
	}
	return nil
}

type errorCode int

const (
	codeInvalidRequest       errorCode = -32600
	codeMethodNotFound       errorCode = -32601
	codeInvalidParams        errorCode = -32602
	codeInternalError        errorCode = -32603
	codeServerNotInitialized errorCode = -32002
	codeRequestCancelled     errorCode = -32800
)

type rpcError struct {
	Code    errorCode `json:"code"`
	Message string    `json:"message"`
}

func (e *rpcError) Error() string { return e.Message }

func decode[P any](raw json.RawMessage) (params P, err error) {
	if len(raw) == 0 || string(raw) == "null" {
		return params, &rpcError{codeInvalidParams, "the params are missing"}
	}
	if err := json.Unmarshal(raw, &params); err != nil {
		return params, &rpcError{codeInvalidParams, "bad params: " + err.Error()}
	}
	return params, nil
}
