package trace

import (
	"crypto/sha256"
	_ "embed" // for the parts of the page
	"encoding/base64"
	"html"
	"io"
	"strings"

	"github.com/baton/baton/internal/sanitize"
)

var (
	//go:embed page/page.html
	pageMarkup string
	//go:embed page/page.css
	pageStyle string

	//go:embed page/model.js
	modelScript string
	//go:embed page/format.js
	formatScript string
	//go:embed page/view.js
	viewScript string
	//go:embed page/panels.js
	panelsScript string
	//go:embed page/chart.js
	chartScript string
	//go:embed page/controls.js
	controlsScript string
	//go:embed page/main.js
	mainScript string
)

// WriteHTML writes the timeline as one page that needs no network. It has a lane for each task,
// nested as in the task tree, on an axis of time or of steps. title is the page's heading.
func (tr *Trace) WriteHTML(w io.Writer, title string) error {
	script := pageScript()
	// The page's content security policy allows only the script that has this hash.
	hash := sha256.Sum256([]byte(script))

	// Using html/template would keep the linker from dropping a program's unused methods.
	placeholders := strings.NewReplacer(
		"{{title}}", html.EscapeString(sanitize.Text(title)),
		"{{hash}}", base64.StdEncoding.EncodeToString(hash[:]),
		"/*style*/", pageStyle,
		"{{data}}", string(marshal(newPageData(newTimeline(tr)))),
		"/*script*/", script,
	)
	_, err := placeholders.WriteString(w, pageMarkup)
	return err
}

// pageScript joins the scripts into one, in which each uses only those before it.
func pageScript() string {
	script := strings.Join([]string{
		modelScript, formatScript, viewScript, panelsScript, chartScript, controlsScript, mainScript,
	}, "\n")
	// A checkout may have CRLF line ends, which a browser reads as LF before it checks the hash.
	return strings.ReplaceAll(script, "\r\n", "\n")
}
