package discover

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"looplog/collector/instrument"
)

func TestFactorySettingsComeFirst(t *testing.T) {
	addresses, _ := ParseAddresses("1-31")
	o := Options{Port: "COM3", Addresses: addresses}
	factory, others := o.settings()
	want := "[modbus-rtu 9600 8N1 shimaden 1200 7E1 cpl 19200 8E1 cpl 9600 8E1"
	if got := fmt.Sprint(factory); !strings.HasPrefix(got, want) || len(others) == 0 {
		t.Errorf("got %s, want it to begin with %s", got, want)
	}
	plan := o.plan()
	firstOther := slices.IndexFunc(plan, func(a attempt) bool { return slices.Contains(others, a.Setting) })
	if last := slices.Index(plan, attempt{factory[len(factory)-1], 15, false}); last < 0 || last > firstOther {
		t.Errorf("attempt %d is at another setting, but attempt %d at the factory's", firstOther, last)
	}
}

func TestLowAddressesComeBeforeHighOnesAndFramingsBeforeOtherSpeeds(t *testing.T) {
	addresses, _ := ParseAddresses("1-31")
	plan := Options{Port: "COM3", Addresses: addresses}.plan()
	private, shimaden := Setting{instrument.ChinoPrivate, 9600, "7E1"}, Setting{instrument.Shimaden, 1200, "7E1"}
	last := -1
	for _, a := range []attempt{
		{private, 0, false}, {private, 8, false}, {plan[0].Setting, 9, false}, {shimaden, 8, true},
		{Setting{instrument.Shimaden, 9600, "7E1"}, 1, false},
	} {
		i := slices.Index(plan, a)
		if i <= last {
			t.Errorf("%v at address %d is attempt %d, which is not after %d", a.Setting, a.address, i, last)
		}
		last = i
	}
}

func TestParseAddresses(t *testing.T) {
	if got, err := ParseAddresses("10-12, 1,11"); err != nil || !slices.Equal(got, []int{1, 10, 11, 12}) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, text := range []string{"", "5-1", "1-256", "-1", "1-", "a", "1,,2", "1--2"} {
		if got, err := ParseAddresses(text); err == nil {
			t.Errorf("%q gave %v", text, got)
		}
	}
}
