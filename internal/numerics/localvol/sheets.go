package localvol

import "math"

// sheets is the value of a contract that has a second state, an average or an extreme. Each lane has a row for each
// node and a column for each state. Between observations the state stands still, so the columns share one operator.
type sheets struct {
	*march
	columns             int
	values              [][]float64
	solved              []float64
	below, above, pivot []float64
}

func newSheets(m *march, columns int) sheets {
	n := len(m.levels)
	s := sheets{march: m, columns: columns, solved: m.alloc(n * columns), below: m.alloc(n), above: m.alloc(n), pivot: m.alloc(n)}
	for range m.moves {
		s.values = append(s.values, m.alloc(n*columns))
	}
	return s
}

func (s *sheets) row(lane, node int) []float64 {
	return s.values[lane][node*s.columns : (node+1)*s.columns]
}

// noWall is for columns that have no barrier.
const noWall = math.MaxInt32

// sweep takes the march's step. Column j is worth touched from node wall + j on.
func (s *sheets) sweep(wall int, touched each) {
	for l, v := range s.values {
		h, c := s.h[l], 0.0
		if h == 0 {
			continue
		}
		for i := range s.levels {
			w, spread, carry := s.weights[4*i:4*i+4], h*s.variance[lanes*i+l], h*s.drift[l]
			down, up := spread*w[0]+carry*w[2], spread*w[1]+carry*w[3]
			pivot := 1 / (1 + h*s.rate[l] + down + up - down*c)
			c = up * pivot
			s.below[i], s.above[i], s.pivot[i] = down*pivot, c, pivot
		}
		sweepColumns(v, s.solved, s.below, s.above, s.pivot, len(s.levels), s.columns, s.over, float64(wall), touched[l])
	}
}

// shift goes back across a cash dividend.
func (s *sheets) shift(amount float64) {
	n := len(s.levels)
	readers := make([]reader, n)
	for i, S := range s.levels {
		level := max(S-amount, 0)
		readers[i] = s.reader(level, level, -1, n)
	}
	for _, v := range s.values {
		for i := range readers {
			for j := range s.columns {
				s.solved[i*s.columns+j] = readers[i].read(v[j:], s.columns)
			}
		}
		copy(v, s.solved)
	}
}
