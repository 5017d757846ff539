package main

// This file declares the parts of LSP 3.17's structures that the server reads or writes.

type position struct {
	Line      uint32 `json:"line"`
	Character uint32 `json:"character"` // in UTF-16 code units
}

type textRange struct {
	Start position `json:"start"`
	End   position `json:"end"`
}

type location struct {
	URI   string    `json:"uri"`
	Range textRange `json:"range"`
}

type initializeParams struct {
	RootURI          string            `json:"rootUri"`
	WorkspaceFolders []workspaceFolder `json:"workspaceFolders"`
}

type workspaceFolder struct {
	URI string `json:"uri"`
}

type initializeResult struct {
	Capabilities capabilities `json:"capabilities"`
}

type capabilities struct {
	PositionEncoding        string      `json:"positionEncoding"`
	TextDocumentSync        syncOptions `json:"textDocumentSync"`
	WorkspaceSymbolProvider bool        `json:"workspaceSymbolProvider"`
}

type syncOptions struct {
	OpenClose bool `json:"openClose"`
	Change    int  `json:"change"`
}

// syncIncremental asks the client to send each edit instead of the whole text.
const syncIncremental = 2

type cancelParams struct {
	ID requestID `json:"id"`
}

// documentParams holds the params of didOpen, didChange or didClose. Each uses some of the fields.
type documentParams struct {
	TextDocument   textDocument `json:"textDocument"`
	ContentChanges []change     `json:"contentChanges"`
}

type textDocument struct {
	URI     string `json:"uri"`
	Version int32  `json:"version"`
	Text    string `json:"text"`
}

type change struct {
	Range *textRange `json:"range,omitempty"` // nil to replace the whole text
	Text  string     `json:"text"`
}

type diagnosticsParams struct {
	URI         string       `json:"uri"`
	Version     *int32       `json:"version,omitempty"`
	Diagnostics []diagnostic `json:"diagnostics"`
}

type diagnostic struct {
	Range    textRange `json:"range"`
	Severity int       `json:"severity"`
	Source   string    `json:"source"`
	Message  string    `json:"message"`
}

type logParams struct {
	Type    int    `json:"type"`
	Message string `json:"message"`
}

// severityError is both a diagnostic's severity and a log message's type.
const severityError = 1

type symbolParams struct {
	Query *string `json:"query"`
}

type symbol struct {
	Name          string     `json:"name"`
	Kind          symbolKind `json:"kind"`
	Location      location   `json:"location"`
	ContainerName string     `json:"containerName"`
}

type symbolKind int

// A client need not support the kinds above 18, such as Struct, so a type is reported as a class.
const (
	kindClass     symbolKind = 5
	kindMethod    symbolKind = 6
	kindInterface symbolKind = 11
	kindFunction  symbolKind = 12
	kindVariable  symbolKind = 13
	kindConstant  symbolKind = 14
)
