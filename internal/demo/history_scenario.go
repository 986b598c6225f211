// This file holds the scenario of the demo's history: which loads ran when, and what went wrong.

package demo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"looplog/export/batch"
	"looplog/internal/sim/furnace"
)

const historyDays = 21

// The loads with an incident, counted back from the hardening furnace's latest.
const (
	brokenSensorLoad = 2
	sampleLoad       = 5 // lot 4711, which the demo offers as its sample batch
	failedLoad       = 11
	outageLoad       = 16
)

const sampleLot = 4711

// load is one run of one furnace, with what people entered about it.
type load struct {
	furnace string
	start   time.Time
	run     furnace.Run
	fields  batch.Fields
	remarks []remark
}

func (l load) end() time.Time { return l.start.Add(l.run.Length()) }

// remark is a note, or with an edit a correction, made some time after a load's start.
type remark struct {
	after time.Duration
	who   string
	text  string
	edit  batch.Edit
}

// scenario is everything that happens in the history. It is the same at any date, counted back from its end.
type scenario struct {
	from, to             time.Time
	loads                []load    // by start
	outageFrom, outageTo time.Time // when the tempering oven did not answer
	retunedAt            time.Time // when the tempering oven's proportional band was changed
}

type part struct {
	name, customer string
	quantity       int
}

var (
	steelParts = []part{
		{"Drive shaft DS-220, 42CrMo4", "Customer 1042", 240},
		{"Pinion P-18, 42CrMo4", "Customer 1187", 600},
		{"Tie rod TR-75, 42CrMo4", "Customer 1042", 320},
		{"Stud M36, 42CrMo4", "Customer 1305", 850},
	}
	weldedParts    = []part{{"Gearbox frame GF-9, S355", "Customer 1187", 4}, {"Press bed PB-2, S355", "Customer 1410", 1}}
	aluminiumParts = []part{{"Bracket BR-61, 6061", "Customer 1523", 1200}, {"Housing H-340, 6061", "Customer 1305", 180}}
)

func newScenario(now time.Time) *scenario {
	year, month, day := now.Date()
	s := &scenario{from: time.Date(year, month, day-historyDays, 0, 0, 0, 0, now.Location()), to: now}
	s.addSteelLoads()
	for loadsAgo, start := range s.startTimes(annealingSteps, minutes(19*60)) {
		run := furnace.Run{Pattern: 2, Steps: annealingSteps}
		s.addLoad(annealing, start, run, fmt.Sprint("W-", 338-loadsAgo), "SR620", weldedParts[loadsAgo%2])
	}
	for loadsAgo, start := range s.startTimes(ageingSteps, minutes(8*60)) {
		run := furnace.Run{Steps: ageingSteps}
		if loadsAgo%7 == 3 {
			run.Incidents = incident(furnace.DoorOpen, 55, 2)
		}
		s.addLoad(ageing, start, run, fmt.Sprint("A-", 1260-loadsAgo), "T6", aluminiumParts[loadsAgo%2])
	}
	slices.SortStableFunc(s.loads, func(a, b load) int { return a.start.Compare(b.start) })
	return s
}

// startTimes returns, latest first, the starts of the runs that fit into the history at about the given times of day.
// The shop is closed on Sundays.
func (s *scenario) startTimes(steps []furnace.Step, timesOfDay ...time.Duration) []time.Time {
	random := rand.New(rand.NewPCG(uint64(timesOfDay[0]), 0))
	var starts []time.Time
	for day := s.from; day.Before(s.to); day = day.AddDate(0, 0, 1) {
		for _, at := range timesOfDay {
			start := day.Add(at + minutes(random.IntN(40)))
			if day.Weekday() != time.Sunday && s.fits(start, steps) {
				starts = append(starts, start)
			}
		}
	}
	slices.Reverse(starts)
	return starts
}

func (s *scenario) fits(start time.Time, steps []furnace.Step) bool {
	return start.Add(furnace.Run{Steps: steps}.Length() + minutes(15)).Before(s.to)
}

func (s *scenario) addLoad(name string, start time.Time, run furnace.Run, lot, recipe string, p part, remarks ...remark) {
	s.loads = append(s.loads, load{name, start, run, batch.Fields{
		"lot": lot, "part": p.name, "quantity": strconv.Itoa(p.quantity), "customer": p.customer,
		"recipe": recipe, "operator": shiftName(start),
	}, remarks})
}

func shiftName(t time.Time) string {
	if t.Hour() < 14 {
		return "Day shift"
	}
	return "Late shift"
}

// addSteelLoads hardens each lot and then tempers it. The hardening furnace's heater weakens from load to load.
func (s *scenario) addSteelLoads() {
	starts := s.startTimes(hardeningSteps, minutes(6*60+10), minutes(15*60+20))
	for loadsAgo, start := range starts {
		lot := sampleLot + sampleLoad - loadsAgo
		if loadsAgo >= failedLoad {
			lot++ // the failed load is hardened again as the next one
		}
		p := steelParts[(lot+1)%len(steelParts)]
		extraLag := 0.015 * float64(lot*7%5)
		run := furnace.Run{Pattern: 1, Steps: hardeningSteps, Wear: 0.265 - 0.006*float64(loadsAgo), ExtraLag: extraLag}
		var remarks []remark
		run.Incidents, remarks = hardeningIncidents(loadsAgo, start)
		lots := strconv.Itoa(lot)
		if lot%6 == 0 {
			lots += fmt.Sprint(", ", lot+2400) // a small lot shares the basket
		}
		s.addLoad(hardening, start, run, lots, "H850", p, remarks...)

		start = start.Add(run.Length() + minutes(35))
		if loadsAgo == failedLoad || !s.fits(start, temperingSteps) {
			continue
		}
		remarks = nil
		if loadsAgo == outageLoad {
			s.outageFrom = start.Add(minutes(150))
			s.outageTo = start.Add(minutes(187))
			s.retunedAt = start.Add(minutes(24*60 + 20))
			remarks = []remark{{after: minutes(195), who: "Maintenance",
				text: "The RS-485 cable had been pulled out of the controller. The program kept running."}}
		}
		if loadsAgo == sampleLoad {
			p.quantity -= 2
		}
		s.addLoad(tempering, start, furnace.Run{Pattern: 3, Steps: temperingSteps, ExtraLag: extraLag}, lots, "T560", p, remarks...)
	}
}

// hardeningIncidents returns the incidents and remarks of a hardening load, counted back from the latest.
func hardeningIncidents(loadsAgo int, start time.Time) ([]furnace.Incident, []remark) {
	switch loadsAgo {
	case sampleLoad:
		return incident(furnace.DoorOpen, 106, 2), []remark{
			{after: minutes(110), who: shiftName(start),
				text: "Door opened for two minutes during preheat to check the load thermocouples."},
			{after: minutes(420), who: "Quality", text: "Two pieces were kept back as hardness samples.",
				edit: batch.Edit{Field: "quantity", Value: "238"}},
			{after: minutes(430), who: "Quality", text: "As-quenched hardness 55 to 57 HRC on both samples."},
		}
	case failedLoad:
		return incident(furnace.HeaterTrip, 240, 18), []remark{
			{after: minutes(265), who: "Maintenance", text: "The heater contactor tripped during the soak and was reset."},
			{after: minutes(370), who: "Quality", text: "Load put on hold. It will be hardened again."},
		}
	case failedLoad - 1:
		return nil, []remark{{after: minutes(5), who: shiftName(start), text: "Second hardening of this lot, after the heater trip."}}
	case brokenSensorLoad:
		return incident(furnace.BrokenSensor, 250, 100), []remark{
			{after: minutes(360), who: "Maintenance", text: "The core thermocouple broke during the soak. Replaced after the quench."},
		}
	}
	return nil, nil
}
