package strategy

// FromBytes returns a picker that reads its choices from an input of go test -fuzz. Each choice
// takes the fewest bytes that can hold it. Once the input is used up, the picker takes the default
// order, with the suggested draws and no delays. Stored inputs depend on this encoding.
func FromBytes(input []byte) Picker { return &bytesPicker{input: input} }

type bytesPicker struct{ input []byte }

// read consumes a big-endian number, and reduces it to one below n.
func (p *bytesPicker) read(n uint64) uint64 {
	var value uint64
	for largest := n - 1; largest > 0 && len(p.input) > 0; largest >>= 8 {
		value = value<<8 | uint64(p.input[0])
		p.input = p.input[1:]
	}
	return value % n
}

func (p *bytesPicker) Pick(candidates []Candidate) int { return int(p.read(uint64(len(candidates)))) }

func (p *bytesPicker) Draw(d Draw) uint64 {
	if d.ForDelay {
		return p.readDelay()
	}
	if len(p.input) == 0 {
		// With a constant 0, code that draws until it gets another value would never end.
		return d.Suggested
	}
	return p.read(d.N)
}

// readDelay consumes a byte, of which one value in 16 stands for a delay. With even odds, nearly
// every input would spend its few delays in the first steps of the run.
func (p *bytesPicker) readDelay() uint64 {
	const leastSlowByte = 0xf0
	value := p.read(256)
	if value >= leastSlowByte {
		return 1
	}
	return 0
}

func (p *bytesPicker) Done() {}
