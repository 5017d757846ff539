package checks

import "github.com/baton/baton/cmd/batonvet/internal/taskcode"

var directive = newCheck("directive", `report a batonvet directive that is misspelt or gives no reason

A line is silenced by `+taskcode.Ignore+` and a reason, at its end or alone on the
line above.`, func(p pass) {
	for _, comment := range p.Malformed {
		p.ReportRangef(comment, "this directive silences nothing: write %s, then the reason", taskcode.Ignore)
	}
})
