package story

import "slices"

// A story of more than maxLines is abridged. It keeps its last lines, and the lines around its
// first and last few deviations. Within the gaps it shows only the last notable lines.
const (
	maxLines       = 60
	tailLines      = 30
	edgeDeviations = 5  // deviations kept at each end
	contextLines   = 2  // lines kept on each side of a deviation
	maxNotable     = 20 // the limit for faults, and separately for the other notable lines
)

// linesToShow reports for each line whether it is shown. The others make up the gaps.
func linesToShow(lines []line) []bool {
	shown := make([]bool, len(lines))
	var deviations []int
	for i := range lines {
		shown[i] = len(lines) <= maxLines || i >= len(lines)-tailLines
		// A fault is a deviation too, but the lines around it are unrelated to it.
		if lines[i].deviates && !lines[i].isFault() {
			deviations = append(deviations, i)
		}
	}
	for n, center := range deviations {
		if n >= edgeDeviations && n < len(deviations)-edgeDeviations {
			continue
		}
		first := max(center-contextLines, 0)
		last := min(center+contextLines, len(lines)-1)
		for i := first; i <= last; i++ {
			shown[i] = true
		}
	}
	return shown
}

// linesToHighlight reports for each line whether it is shown even if it falls within a gap.
func linesToHighlight(lines []line) []bool {
	highlighted := make([]bool, len(lines))
	var faults, others int
	for i, l := range slices.Backward(lines) {
		switch {
		case l.isFault():
			faults++
			highlighted[i] = faults <= maxNotable
		case l.notable:
			others++
			highlighted[i] = others <= maxNotable
		}
	}
	return highlighted
}
