package checks

import "github.com/baton/baton/cmd/batonvet/internal/taskcode"

const directiveDoc = `report a batonvet directive that is misspelled or gives no reason

To silence a line, put ` + taskcode.IgnoreDirective + ` and a reason at its end, or alone on
the line above.`

var directive = newAnalyzer("directive", directiveDoc, (*checker).checkDirectives)

func (c *checker) checkDirectives() {
	for _, comment := range c.code.Directives.Malformed {
		c.pass.ReportRangef(comment, "this directive silences nothing: write %s, then the reason",
			taskcode.IgnoreDirective)
	}
}
