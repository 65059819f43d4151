"""The text of `drive`, which takes rows as the interpreter's does, by calls of the loops.

It offers each stretch of rows to the calm loop first, if there is one. If that gives up, the full
loop takes them, and twice as many after each further failure: eventful data lose little by it.
"""

from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.graph.flat import FIRED

STRETCH = 64
"""Rows. To enter and leave the calm loop costs about two, and each event wastes a stretch."""
SHORTEST = 16
LONGEST_PAUSE = 32 * STRETCH

# Its table has the fields of `DriveTable`, in their order.
_DRIVE = """
define internal void @gather(ptr %buffer, ptr %offsets, i64 %width, ptr %rows, i64 %row) noinline {
entry:
  %first = mul i64 %row, %width
  %targets = getelementptr CELL, ptr %rows, i64 %first
  br label %cell
cell:
  %i = phi i64 [0, %entry], [%next, %cell]
  %place = getelementptr i64, ptr %offsets, i64 %i
  %offset = load i64, ptr %place
  %source = getelementptr CELL, ptr %buffer, i64 %offset
  %target = getelementptr CELL, ptr %targets, i64 %i
  %value = load CELL, ptr %source
  store CELL %value, ptr %target, align 8
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %width
  br i1 %more, label %cell, label %done, !llvm.loop !1
done:
  ret void
}
!1 = distinct !{!1, !{!"llvm.loop.disable_nonforced"}}

declare i64 @llvm.smin.i64(i64, i64)
%table = type {ptr, ptr, ptr, ptr, i64, ptr, ptr, i64, ptr, i64, ptr}
define i64 @drive(ptr %address, i64 %start, i64 %stop) nounwind {
entry:
  %table = load %table, ptr %address
  %buffer = extractvalue %table %table, 0
  %channels = extractvalue %table %table, 1
  %foreign = extractvalue %table %table, 2
  %probes = extractvalue %table %table, 3
  %probe_count = extractvalue %table %table, 4
  %probed = extractvalue %table %table, 5
  %watched = extractvalue %table %table, 6
  %watched_count = extractvalue %table %table, 7
  %events = extractvalue %table %table, 8
  %most = extractvalue %table %table, 9
  %calm = extractvalue %table %table, 10
  %status = getelementptr CELL, ptr %buffer, i64 FIRED
  %is_probing = icmp ne i64 %probe_count, 0
  %is_alone = icmp eq ptr %calm, null
  %never_tries = or i1 %is_probing, %is_alone
  %retry = alloca i64
  %pause = alloca i64
  store i64 %start, ptr %retry
  store i64 STRETCH, ptr %pause
  br label %test
test:
  %row = phi i64 [%start, %entry], [%end, %passed], [%next, %look], [%next, %alarm]
  %count = phi i64 [0, %entry], [%count, %passed], [%count, %look], [%more, %alarm]
  %has_rows = icmp slt i64 %row, %stop
  %has_room = icmp slt i64 %count, %most
  %goes_on = and i1 %has_rows, %has_room
  br i1 %goes_on, label %choose, label %done
choose:
  %left = sub i64 %stop, %row
  %is_short = icmp slt i64 %left, SHORTEST
  %from = load i64, ptr %retry
  %is_early = icmp slt i64 %row, %from
  %mark = load double, ptr %status
  %is_within = fcmp olt double %mark, 0.0
  %is_idle = or i1 %is_short, %is_early
  %is_busy = or i1 %never_tries, %is_within
  %is_barred = or i1 %is_idle, %is_busy
  br i1 %is_barred, label %take, label %try
try:
  %reach = add i64 %row, STRETCH
  %end = call i64 @llvm.smin.i64(i64 %reach, i64 %stop)
  %reached = call i64 %calm(ptr %buffer, ptr %channels, ptr %foreign, i64 %row, i64 %end)
  %is_calm = icmp eq i64 %reached, %end
  br i1 %is_calm, label %passed, label %failed
passed:
  store i64 STRETCH, ptr %pause
  br label %test
failed:
  %wait = load i64, ptr %pause
  %later = add i64 %row, %wait
  store i64 %later, ptr %retry
  %doubled = add i64 %wait, %wait
  %longer = call i64 @llvm.smin.i64(i64 %doubled, i64 LONGEST)
  store i64 %longer, ptr %pause
  br label %take
take:
  %following = add i64 %row, 1
  %resume = load i64, ptr %retry
  %is_pausing = icmp slt i64 %row, %resume
  %paused = call i64 @llvm.smin.i64(i64 %resume, i64 %stop)
  %last = select i1 %is_pausing, i64 %paused, i64 %stop
  %until = select i1 %is_probing, i64 %following, i64 %last
  %next = call i64 @advance(ptr %buffer, ptr %channels, ptr %foreign, i64 %row, i64 %until)
  %fired = load double, ptr %status
  %has_stopped = fcmp olt double %fired, 0.0
  br i1 %has_stopped, label %done, label %taken
taken:
  br i1 %is_probing, label %probe, label %look
probe:
  call void @gather(ptr %buffer, ptr %probes, i64 %probe_count, ptr %probed, i64 %row)
  br label %look
look:
  %has_fired = fcmp ogt double %fired, 0.0
  br i1 %has_fired, label %alarm, label %test
alarm:
  call void @gather(ptr %buffer, ptr %watched, i64 %watched_count, ptr %events, i64 %count)
  %more = add i64 %count, 1
  br label %test
done:
  ret i64 %count
}
"""


def with_drive(loop: LoopPrinter) -> str:
    """The text of a module."""
    text = _DRIVE.replace("CELL", loop.type())
    numbers = {"FIRED": FIRED, "STRETCH": STRETCH, "SHORTEST": SHORTEST, "LONGEST": LONGEST_PAUSE}
    for word, value in numbers.items():
        text = text.replace(word, str(value))
    return loop.module_text() + text
