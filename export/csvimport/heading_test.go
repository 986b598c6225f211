package csvimport

import "testing"

func TestWhatHeadingsBecome(t *testing.T) {
	for headings, want := range map[string]string{
		"ch1.pv,ch2.pv":             "a.ch1.pv=1 a.ch2.pv=2",
		"ch1.pv,ch1.sp":             "a.ch1.pv=1 a.ch1.sp=2",
		"old.ch1.pv,old.ch2.pv":     "a.ch1.pv=1 a.ch2.pv=2",
		"zone1.pv,zone2.pv":         "a.zone1.pv=1 a.zone2.pv=2",
		"a.pv,b.pv":                 "a.pv=1",
		"No.1,No.2":                 "a.No.1=1 a.No.2=2",
		"Temp (top),Temp (bottom)":  "a.Temp (top)=1 a.Temp (bottom)=2",
		"TC[1],TC[2]":               "a.TC[1]=1 a.TC[2]=2",
		"Zone A,flow/m3/h":          "a.Zone A=1 a.flow[m3/h]=2",
		"Temp. °C,a*b.":             "a.Temp[°C]=1 a.a_b=2",
		"Temp [°C],Temp [°F]":       "a.Temp[°C]=1 a.Temp_2[°F]=2",
		",pv":                       "a.column2=1 a.pv=2",
		"Zone 1,Zone 2\n,pv,pv":     "a.Zone 1 pv=1 a.Zone 2 pv=2",
		"A,B":                       "a.A=1 a.B=2",
		"\"pv\n(°C)\",\"sp\n(°C)\"": "a.pv[°C]=1 a.sp[°C]=2",
	} {
		wantScans(t, "time,"+headings+"\n2026-03-01,1,2\n", ImportOptions{}, "2026-03-01 00:00:00 "+want)
	}
	const long = "time,device,point,value\n2026-03-01,x,pv,1\n2026-03-01,y,pv,2\n"
	wantError(t, long, ImportOptions{}, "x, y", "--all-devices")
	wantScans(t, long, ImportOptions{Device: "y"}, "2026-03-01 00:00:00 y.pv=2")
	wantScans(t, long, ImportOptions{Device: "*"}, "2026-03-01 00:00:00 x.pv=1", "2026-03-01 00:00:00 y.pv=2")
	wantScans(t, "time,device,pv\n2026-03-01,x,1\n2026-03-01,y,2\n", ImportOptions{Device: "y"}, "2026-03-01 00:00:00 y.pv=2")
	wantError(t, "time,pv\n2026-03-01,1\n", ImportOptions{Device: "*"}, "--device")
}
