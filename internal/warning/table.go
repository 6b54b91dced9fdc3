package warning

import "fmt"

// Cells, levels and column names come here quoted, and where names a cell's line and column.

// GuessedEncoding is for a cell that was read as Windows-1252.
func GuessedEncoding(where, cell string) Warning {
	return newf(CodeEncoding, "%s: the text is not UTF-8 and was read as Windows-1252, giving %s; if that is wrong, name the encoding, as in --encoding windows-1251", where, cell)
}

// Undecoded is for a cell that is not valid in its encoding.
func Undecoded(where, cell string) Warning {
	return newf(CodeEncoding, "%s: %s has a character that could not be decoded, so levels may have merged; check the file's encoding", where, cell)
}

// A Level is a level of a factor, and where it first stands.
type Level struct{ Label, Where string }

// SimilarLevels is for two levels that may be meant as one. They are equal as numbers, or else nearly so as text.
func SimilarLevels(column string, a, b Level, numbers bool) Warning {
	how := "differ only in letter case, spacing or a final period"
	if numbers {
		how = "are equal as numbers"
	}
	return newf(CodeSimilarLevels, "column %s: %s (%s) and %s (%s) %s, but count as two levels", column, a.Label, a.Where, b.Label, b.Where, how)
}

// RangeAsText is for a cell such as 3+ among numbers.
func RangeAsText(where, cell string) Warning {
	return newf(CodeNumbersAsText, "%s: %s is not a number but a range, so the column is taken as categories; use factor() if that is meant", where, cell)
}

// NumbersAsText is for a cell that keeps a column from being read as numbers.
func NumbersAsText(where, cell string) Warning {
	return newf(CodeNumbersAsText, "%s: %s is not a number, so the column is taken as categories, though some of its values look like numbers; use factor() if that is meant", where, cell)
}

// RowNames is for a header that is one cell short.
func RowNames(line int) Warning {
	return newf(CodeRowNames, "the header (line %d) is one cell shorter than the rows, so their first cells were taken as row names", line)
}

// TotalRow is for a row of totals.
func TotalRow(line int) Warning {
	return newf(CodeTotalRow, "line %d holds the totals of the rows above it, and was left out", line)
}

// Dates is for dates that are taken as so many categories.
func Dates(variable string, levels int) Warning {
	return newf(CodeDates, "%s holds dates, and is taken as %d categories: for a slope per day write as.numeric(%[1]s), with the dates as in 2020-01-31; if categories are meant, write factor(%[1]s)", variable, levels)
}

// ManyLevels is for a factor with few rows for each level. Removal, here and below, says how to
// leave out a variable that the formula does not name.
func ManyLevels(variable string, levels, rows int, removal string) Warning {
	return newf(CodeIdentifier, "%s has %d levels in %d rows, like an identifier: consider (1 | %[1]s), or leaving it out%[4]s", variable, levels, rows, removal)
}

// Identifier is for a variable that numbers the rows.
func Identifier(variable, removal string) Warning {
	return newf(CodeIdentifier, "%s looks like an identifier but is used as a predictor: leave it out%s, or name it in the formula", variable, removal)
}

// EmptyCell is for a combination of levels that no row has.
func EmptyCell(cell, term string) Warning {
	return newf(CodeEmptyCell, "no row has %s, so part of the term %s rests on its prior alone", cell, term)
}

// PowerIgnored is for a power of one term outside I().
func PowerIgnored(power, base fmt.Stringer) Warning {
	return newf(CodePowerIgnored, "in a formula ^ crosses terms, so %.80s means %.80s alone: write I(%.80[1]s) for the power", power, base)
}

// Respelled is for a cell of new data that matches a level only as a number. It quotes both itself.
func Respelled(where, cell, level, variable string) Warning {
	return newf(CodeSimilarLevels, "%s: %.60q is taken to be the level %.60q of %s, which it equals as a number", where, cell, level, variable)
}
