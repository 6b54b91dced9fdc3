package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Okabe and Ito's, which people with color blindness can tell apart.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {40, 40, 40, 255},
}

var (
	ink   = color.NRGBA{55, 65, 81, 255}
	gray  = color.NRGBA{130, 138, 150, 255}
	faint = color.NRGBA{232, 235, 239, 255}
)

// fontSlack leaves room for a browser that falls back on a wider font.
const fontSlack = 1.17

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func (p *Plot) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, 4, -8, 4, -6)

	if p.bare {
		c = draw.Crop(c, 4, 0, 0, 0)
	}

	chart := p.frame()
	legend, widest := chart.Legend, vg.Length(0)
	legend.Top, legend.Left, legend.Padding = true, true, 3
	legend.TextStyle.Font, legend.TextStyle.Color = sans(10), ink
	shade := -1
	for _, l := range p.Lines {
		s := stroke{Line: l, log: p.LogY, color: gray}
		if !l.guide {
			if shade < 0 || !l.Dashed && !l.again {
				shade++
			}
			s.color = palette[shade%len(palette)]
		}
		chart.Add(s)
		if l.Name != "" {
			name := shorten(l.Name, 40)
			legend.Add(name, s)
			widest = max(widest, fontSlack*legend.TextStyle.Width(name+" ")+legend.ThumbnailWidth)
		}
	}

	area, key := c, draw.Crop(c, c.Size().X-widest, 0, 0, -2)
	if p.Title != "" {
		key = draw.Crop(key, 0, 0, 0, -20)
	}
	if widest > 0 && !p.inset {
		area = draw.Crop(c, 0, -min(widest+10, c.Size().X/2), 0, 0)
	}
	chart.Draw(area)
	legend.Draw(key)
	if p.notice != "" {
		style := legend.TextStyle
		style.XAlign = draw.XCenter
		data := chart.DataCanvas(area)
		c.FillText(style, data.Center(), p.notice)
	}
}

// frame returns the axes, the titles and the grid.
func (p *Plot) frame() *plot.Plot {
	chart := plot.New()
	chart.BackgroundColor = nil
	chart.Title.Text, chart.Title.Padding = shorten(p.Title, 80), 8
	chart.Title.TextStyle.Font, chart.Title.TextStyle.Color = sans(12), ink
	chart.X.Label.Text, chart.Y.Label.Text = shorten(p.XLabel, 80), shorten(p.YLabel, 50)
	for _, axis := range []*plot.Axis{&chart.X, &chart.Y} {
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = sans(10), ink
		axis.Tick.Label.Font, axis.Tick.Label.Color = sans(9), ink
		axis.Color, axis.Tick.Color = gray, gray
		axis.Tick.Length, axis.Padding, axis.Label.Padding = 3, 0, 4
	}

	width, height := p.size()
	x, y := p.extents()
	chart.X.Min, chart.X.Max = x.linear(0)
	if p.rows != nil {
		chart.X.Min, chart.X.Max = x.linear(0.03)
	}
	ticks := linearTicks(chart.X.Min, chart.X.Max, max(float64(width)/70, 3))
	chart.X.Tick.Marker = thin(ticks, (chart.X.Max-chart.X.Min)/float64(width))
	switch {
	case p.rows != nil:
		chart.Y.Min, chart.Y.Max = 0.4-float64(len(p.rows)), 0.6
		chart.Y.Tick.Marker = rowTicks(p.rows)
	case p.LogY:
		chart.Y.Min, chart.Y.Max = y.logarithmic()
		chart.Y.Scale, chart.Y.Tick.Marker = plot.LogScale{}, logTicks(chart.Y.Min, chart.Y.Max)
	default:
		chart.Y.Min, chart.Y.Max = y.linear(0.04)
		chart.Y.Tick.Marker = linearTicks(chart.Y.Min, chart.Y.Max, max(float64(height)/50, 3))
	}
	if p.bare || p.notice != "" {
		chart.HideY()
		return chart
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	chart.Add(grid)
	return chart
}

func (p *Plot) extents() (x, y extent) {
	x, y = noExtent, noExtent
	for _, l := range p.Lines {
		for _, v := range l.X {
			x.add(v)
		}
		values := slices.Concat(l.Y, l.Upper)
		if !p.LogY { // on a log axis, a lower limit near 0 would crowd out the lines
			values = append(values, l.Lower...)
		}
		for _, v := range values {
			if v > 0 || !p.LogY {
				y.add(v)
			}
		}
	}
	return x, y
}

// stroke is a Line as a plot.Plotter.
type stroke struct {
	Line
	log   bool
	color color.NRGBA
}

func (s stroke) style() draw.LineStyle {
	style := draw.LineStyle{Color: s.color, Width: cmp.Or(s.width, 1.5)}
	if s.pale {
		style.Color = color.NRGBA{s.color.R, s.color.G, s.color.B, 100}
	}
	if s.Dashed {
		style.Dashes = []vg.Length{4, 3}
	}
	return style
}

func (s stroke) dot() draw.GlyphStyle {
	return draw.GlyphStyle{Color: s.color, Radius: cmp.Or(s.radius, 2.5), Shape: draw.CircleGlyph{}}
}

// Thumbnail implements plot.Thumbnailer.
func (s stroke) Thumbnail(c *draw.Canvas) {
	if s.Dots {
		c.DrawGlyph(s.dot(), c.Center())
		return
	}
	c.StrokeLine2(s.style(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}

// Plot implements plot.Plotter.
func (s stroke) Plot(c draw.Canvas, chart *plot.Plot) {
	toX, toY := chart.Transforms(&c)
	// path pins values that are below the axis to it, unless told to leave them out.
	path := func(ys []float64, pin bool) (points []vg.Point) {
		for i, y := range ys {
			if !drawable(s.X[i]) || !drawable(s.Y[i]) || math.IsNaN(y) {
				continue
			}
			if s.Steps && len(points) > 0 && (pin || !s.log || ys[i-1] > 0) {
				points = append(points, vg.Point{X: toX(s.X[i]), Y: points[len(points)-1].Y})
			}
			if pin || !s.log || y > 0 {
				points = append(points, vg.Point{X: toX(s.X[i]), Y: toY(min(max(y, chart.Y.Min), chart.Y.Max))})
			}
		}
		return points
	}

	back := path(s.Lower, true)
	slices.Reverse(back)
	tint := s.color
	tint.A = 50
	c.FillPolygon(tint, append(path(s.Upper, true), back...))
	if !s.Dots {
		c.StrokeLines(s.style(), path(s.Y, false))
		return
	}
	for _, point := range path(s.Y, false) {
		c.DrawGlyphNoClip(s.dot(), point)
	}
}
