// This file holds the kinds of alert, the conditions that raise them, and their messages in each language.

package webhook

import (
	"fmt"
	"time"

	"looplog/internal/status"
)

// Kind names what an alert is about.
type Kind string

// The kinds of alert.
const (
	deviceLost  Kind = "device_lost"
	diskLow     Kind = "disk_low"
	storeFailed Kind = "store_failed"
	backlogOld  Kind = "backlog_old"
	batchFailed Kind = "batch_failed"
)

var kinds = []Kind{deviceLost, diskLow, storeFailed, backlogOld, batchFailed}

// alert reports that a condition was raised or cleared. The "json" format sends this struct.
type alert struct {
	Kind    Kind      `json:"kind"`
	Subject string    `json:"subject,omitempty"` // the device, destination or batch
	Cleared bool      `json:"cleared"`
	Time    time.Time `json:"time"`
	Message string    `json:"message"`
	Detail  string    `json:"detail,omitempty"`
}

type alertKey struct {
	kind    Kind
	subject string
}

// activeConditions returns the detail of each alert condition that holds in s.
func activeConditions(s status.Status, backlogAge time.Duration) map[alertKey]string {
	found := map[alertKey]string{}
	for _, bus := range s.Buses {
		for _, device := range bus.Devices {
			// A device whose first scan is not yet due is not lost.
			if !device.Online && (device.LastError != "" || bus.Error != "") {
				found[alertKey{deviceLost, device.Name}] = device.LastError
			}
		}
	}
	if s.Store.DiskLow {
		found[alertKey{kind: diskLow}] = fmt.Sprintf("%d MB", s.Store.FreeBytes/1e6)
	}
	if s.Store.Error != "" {
		found[alertKey{kind: storeFailed}] = s.Store.Error
	}
	for _, d := range s.Destinations {
		if d.Backlog > 0 && !d.Oldest.IsZero() && s.Time.Sub(d.Oldest) >= backlogAge {
			found[alertKey{backlogOld, d.Name}] = d.Error
		}
	}
	return found
}

// messages holds each kind's text when raised and when cleared, by language. The subject is appended to it.
var messages = map[string]map[Kind][2]string{
	"en": {
		deviceLost:  {"Device does not answer", "Device answers again"},
		diskLow:     {"The disk is nearly full", "The disk has room again"},
		storeFailed: {"Scans cannot be stored", "Scans are stored again"},
		backlogOld:  {"Forwarding is behind", "Forwarding has caught up"},
		batchFailed: {"Batch failed its checks"},
	},
	"zh": {
		deviceLost:  {"仪表无应答", "仪表已恢复应答"},
		diskLow:     {"磁盘空间不足", "磁盘空间已恢复"},
		storeFailed: {"数据无法写入磁盘", "数据已恢复写入"},
		backlogOld:  {"数据转发积压", "数据转发已追平"},
		batchFailed: {"批次检查不合格"},
	},
}

func newAlert(language string, key alertKey, cleared bool, at time.Time, detail string) alert {
	a := alert{Kind: key.kind, Subject: key.subject, Cleared: cleared, Time: at.Truncate(time.Second), Detail: detail}
	a.Message = messages[language][key.kind][0]
	if cleared {
		a.Message = messages[language][key.kind][1]
		a.Detail = ""
	}
	if key.subject != "" {
		a.Message += ": " + key.subject
	}
	return a
}
