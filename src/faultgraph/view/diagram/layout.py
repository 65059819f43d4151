"""From a sketch to a drawing: try a few layouts, keep the clearest, and make its marks."""

from collections import defaultdict
from itertools import pairwise, product
from statistics import fmean

from faultgraph.view.diagram.faces import COLOURS, STACK, Face
from faultgraph.view.diagram.levelling import COST_OF_HEIGHT, level
from faultgraph.view.diagram.marks import (
    RETURN,
    WIRE,
    Drawing,
    Font,
    Line,
    Mark,
    Part,
    Point,
    Polygon,
    Rectangle,
    Text,
)
from faultgraph.view.diagram.placing import Placement, Stop
from faultgraph.view.diagram.routing import Pin, Routing, Trunk
from faultgraph.view.diagram.sketch import Box, Net, Sketch

MOST_ATTEMPTS = 18
MARGIN = 10
TRACK = 8
FRAME = 9
ARROW = 7
VALUE_ROOM = 46
LABEL = Font(10, "#0b5cad")
FRAME_TITLE = Font(12.5, COLOURS["graph"][1], bold=True)


def lay_out(
    sketch: Sketch,
    is_live: bool,
    cost_of_height: float = COST_OF_HEIGHT,
    most_attempts: int = MOST_ATTEMPTS,
) -> Drawing:
    """A live drawing has room on its wires for values, and leaves out the settings."""
    inputs = {box: sketch.ports_of(box) for box in sketch.boxes}
    outputs = {box: sketch.nets_of(box) for box in sketch.boxes}
    tried = []
    for attempt in range(max(2, min(most_attempts, 600 // len(sketch.boxes)))):
        faces = {box: Face(box, inputs[box], outputs[box], not is_live) for box in sketch.boxes}
        placement = Placement(sketch, faces)
        placement.place(seed=attempt // 3)
        level(placement, cost_of_height)
        tried.append(Routing(placement))
        inputs, outputs = _sorted_ports(placement)
    return Painter(min(tried, key=lambda routing: routing.cost), is_live).drawing()


def _sorted_ports(placement: Placement) -> tuple[dict[Box, list[str]], dict[Box, list[Net]]]:
    """The ports of each box in the order of their wires' far ends. Return wires come lowest."""
    far: dict[object, list[float]] = defaultdict(list)
    for net, start, end, port in placement.hops:
        far[end, port].append(start.exit(net))
        far[start, net].append(end.entry(port))
    inputs, outputs = {}, {}
    for box, stop in placement.stops.items():
        assert stop.face is not None
        inputs[box] = sorted(stop.face.inputs, key=lambda port: fmean(far[stop, port] or [1e9]))
        outputs[box] = sorted(stop.face.outputs, key=lambda net: fmean(far[stop, net] or [1e9]))
    return inputs, outputs


class Painter:
    def __init__(self, routing: Routing, is_live: bool) -> None:
        self.routing = routing
        self.placement = placement = routing.placement
        self.is_live = is_live
        stops = placement.all_stops()
        tops = [stop.top - 2 * STACK for stop in stops]
        self.shift = MARGIN - min(tops + [top for top, _ in placement.heights.values()])
        self.lefts: list[float] = []
        self.widths: list[float] = []
        self.tracks: dict[int, float] = {}
        """Where the first track of each channel lies."""
        self.frames: dict[object, list[float]] = defaultdict(list)
        self.upstream: dict[tuple[Net, Point], Point] = {}
        """For each corner of a net, the one before it."""
        self.arrivals: list[tuple[Net, Box, Point]] = []
        x = self._channel(-1, MARGIN - ARROW - 8)
        for column in range(max(stop.column for stop in stops) + 1):
            x = self._channel(column, self._column(column, x))
        self.width = x + MARGIN - ARROW - 8

    def _column(self, column: int, x: float) -> float:
        """Give a column its place, with its labels and the frames that begin and end at it."""
        spans = self.placement.spans
        opening = [group for group in spans if spans[group][0] == column]
        for depth in sorted({len(group.lineage) for group in opening}):
            for group in opening:
                self.frames[group] += [x - ARROW] if len(group.lineage) == depth else []
            x += FRAME
        faces = [s.face for s in self.placement.stops.values() if s.column == column and s.face]
        delays = self.routing.delays.items()
        faces += [Face(box, [], [], False) for box, lane in delays if lane.column == column]
        width = max(face.width for face in faces)
        self.lefts.append(x)
        self.widths.append(width)
        x += max(
            (width + face.width) / 2
            + _overhang(face)
            + max(map(self._room, face.outputs), default=0)
            for face in faces
        )
        closing = [group for group in spans if spans[group][-1] == column]
        for depth in sorted({len(group.lineage) for group in closing}, reverse=True):
            equals = [group for group in closing if len(group.lineage) == depth]
            x = max(
                x + FRAME, *(self.frames[g][0] + FRAME_TITLE.width(g.title) + 16 for g in equals)
            )
            for group in equals:
                self.frames[group].append(x)
        return x + 4 * bool(closing)

    def _room(self, net: Net) -> float:
        return VALUE_ROOM if self.is_live and net.signal else LABEL.width(net.size) + 4

    def _channel(self, index: int, x: float) -> float:
        trunks = self.routing.channels.get(index, [])
        x += TRACK * any(pin.dodge for trunk in trunks for pin in trunk.lefts)
        self.tracks[index] = x + 4
        bent = [trunk for trunk in trunks if not trunk.is_straight]
        return x + max((4 + TRACK * trunk.track for trunk in bent), default=0) + ARROW + 8

    def _middle(self, stop: Stop) -> float:
        return self.lefts[stop.column] + self.widths[stop.column] / 2

    def drawing(self) -> Drawing:
        sketch, parts = self.placement.sketch, []
        for group, (top, bottom) in self.placement.heights.items():
            (left, right), top, bottom = self.frames[group], top + self.shift, bottom + self.shift
            fill = ("#ffffff", "#f8f6fd")[len(group.lineage) % 2]
            frame = Rectangle((left, top), right - left, bottom - top, fill, "#a999d3", 6)
            title = Text((left + 8, top + 17), group.title, FRAME_TITLE)
            parts.append(Part("frame", group.path, group.title, [frame, title]))
        nets: dict[Net, Part] = {}
        for index, trunks in self.routing.channels.items():
            for trunk in trunks:
                net = trunk.net
                part = Part("net", net.signal, net.signal, [], net.box.path, net.port)
                self._paint(trunk, self.tracks[index], nets.setdefault(net, part))
        parts += nets.values()
        for stop in self.placement.stops.values():
            assert stop.face is not None
            parts.append(self._box(stop.face, self._middle(stop), stop.top))
        for box, lane in self.routing.delays.items():
            face = Face(box, [], [], False)
            parts.append(self._box(face, self._middle(lane), lane.top - face.height / 2))
            edge, y = self._middle(lane) + face.width / 2, lane.top + self.shift
            parts[-1].marks.append(_arrow(edge, y, -1, RETURN))
            net = next(net for net in nets if net.box is box)
            at = (edge - face.width - 4, y - 4)
            nets[net].marks.append(Text(at, net.size, LABEL, "end", "value"))
        marks = [mark for part in parts for mark in part.marks]
        bottoms = [mark.at[1] + mark.height for mark in marks if isinstance(mark, Rectangle)]
        bottoms += [y for mark in marks if isinstance(mark, Line) for _, y in mark.points]
        routes = [(net, box, self._route(net, end)) for net, box, end in self.arrivals]
        height = max(bottoms) + MARGIN
        return Drawing(sketch, self.width, height, parts, routes)

    def _route(self, net: Net, end: Point) -> list[Point]:
        points = [end]
        while (earlier := self.upstream.get((net, points[-1]))) and earlier not in points:
            points.append(earlier)
        return points[::-1]

    def _box(self, face: Face, middle: float, top: float) -> Part:
        box = face.box
        tip = "\n".join(filter(None, [box.path, box.detail, box.doc]))
        tip = "\n".join(member.formula for member in box.members if member.detail) or tip
        corner = middle - face.width / 2, top + self.shift
        marks = face.marks(*corner) + (face.sockets(*corner) if self.is_live else [])
        return Part(f"box {box.kind}", box.path, tip, marks)

    def _paint(self, trunk: Trunk, first_track: float, part: Part) -> None:
        net, marks, x = trunk.net, part.marks, first_track + TRACK * trunk.track
        pins = [(pin, 1) for pin in trunk.lefts] + [(pin, -1) for pin in trunk.rights]
        line = 3.4 if net.is_bus else 1.9 if net.size else 1.1
        feed = trunk.rights[0] if trunk.rights and trunk.rights[0].is_return else trunk.lefts[0]
        delays = {lane: box for box, lane in self.routing.delays.items() if box is not net.box}

        def colour(pin: Pin) -> str:
            return RETURN if pin.is_return else WIRE

        for pin, side in pins:
            y, face = pin.y - pin.dodge + self.shift, pin.stop.face
            end = self._middle(pin.stop) + (side * face.width / 2 if face else 0)
            if face and side < 0:
                marks.append(_arrow(end, y, 1, colour(pin)))
                end -= ARROW - 1
            elif face:
                end += _overhang(face)
                marks.append(Text((end + 3, y - 4), net.size, LABEL, role="value"))
            dodge = [(first_track - TRACK, y), (first_track - TRACK, y + pin.dodge)]
            points = [(end, y), *(dodge if pin.dodge else []), (x, y + pin.dodge)]
            way = points if pin is feed else [(x, feed.y + self.shift), *points[::-1]]
            self.upstream |= {(net, b): a for a, b in pairwise(way) if a != b}
            if reached := face.box if face and side < 0 else delays.get(pin.stop):
                self.arrivals.append((net, reached, points[0]))
            _join(marks, Line(points, colour(pin), line))
        # From the pin that feeds the trunk to each of the others; the forward wires lie on top.
        for pin, _ in sorted(pins, key=lambda each: not each[0].is_return):
            if pin.y != feed.y:
                ends = [(x, feed.y + self.shift), (x, pin.y + self.shift)]
                marks.append(Line(ends, colour(pin), line))
        top, bottom = trunk.span
        for y in {pin.y for pin, _ in pins}:
            if sum(pin.y == y for pin, _ in pins) + (y > top) + (y < bottom) > 2:
                dot = colour(feed)
                marks.append(Rectangle((x - 2.5, y + self.shift - 2.5), 5, 5, dot, dot, 2.5))


def _join(marks: list[Mark], line: Line) -> None:
    """Add a line, as one with those that it continues."""
    for mark in [each for each in marks if isinstance(each, Line) and each.stroke == line.stroke]:
        for first, second in product(*((x.points, x.points[::-1]) for x in (mark, line))):
            if first[-1] == second[0]:
                line.points = first + second[1:]
                marks.remove(mark)
                break
    marks.append(line)


def _overhang(face: Face) -> float:
    return 2 * STACK if face.box.copies else 0


def _arrow(x: float, y: float, direction: int, colour: str) -> Polygon:
    back = x - direction * ARROW
    return Polygon([(x, y), (back, y - 3.6), (back, y + 3.6)], colour)
