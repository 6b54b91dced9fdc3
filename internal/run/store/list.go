package store

import (
	"fmt"
	"strconv"
	"strings"
)

// Ranges joins neighbors among increasing numbers, as in "0-3" and "7".
func Ranges(numbers []int) []string {
	var ranges []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		if n == 1 {
			ranges = append(ranges, strconv.Itoa(numbers[0]))
		} else {
			ranges = append(ranges, fmt.Sprintf("%d-%d", numbers[0], numbers[n-1]))
		}
		numbers = numbers[n:]
	}
	return ranges
}

// List shows increasing numbers in a message, leaving out the middle of a long list.
func List(numbers []int) string {
	const most = 12
	ranges := Ranges(numbers)
	if len(ranges) > most {
		ranges = append(ranges[:most-2], "...", ranges[len(ranges)-1])
	}
	return strings.Join(ranges, ", ")
}
