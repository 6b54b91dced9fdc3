package stan

import (
	"fmt"
	"strings"

	"github.com/umcmc/umcmc/internal/text/lazy"
)

// longestMessage is in bytes. A reject statement may print a whole array.
const longestMessage = 1000

// wrapping is what BridgeStan puts before Stan's own message. The call is that of the C interface,
// which the user never made.
var wrapping = lazy.Regexp(`^\w+\(\) failed with (exception: )?`)

// cause returns the part of a message of BridgeStan that says what went wrong.
func cause(message string) string {
	message = strings.TrimSpace(wrapping().ReplaceAllString(message, ""))
	if len(message) <= longestMessage {
		return message
	}
	// Stan ends with the place in the program.
	head, tail := message[:longestMessage*3/4], message[len(message)-longestMessage/4:]
	return strings.ToValidUTF8(head+" … "+tail, "")
}

// withoutData takes the data out of the message of a failed construction, where BridgeStan
// before 2.7 repeats all of them.
func withoutData(message string, data []byte, seed uint32) string {
	if rest, ok := strings.CutPrefix(message, fmt.Sprintf("construct(%s, %d)", data, seed)); ok {
		return "construct()" + rest
	}
	return message
}
