"""The folder that `process` adds to, and which of its earlier files a new record replaces.

A channel replaces only an earlier export of the same recording. A name cannot tell that, since
`north/acc.txt` and `south/acc.txt` give records of one name. So a hidden file notes what every
channel was read from, and a record whose name another has taken gets a number after it.
"""

import hashlib
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

from pipeline import limits
from pipeline.batch.exports.waveform_files import ACCELERATION_ENDINGS, channel_stems
from pipeline.errors import InputError, warn
from pipeline.files import checksum_of, read_bytes, read_json, safe_name, write_json
from pipeline.folders import HIDDEN_PREFIX, INCOMPLETE, check_unedited, exchange, read_listing
from pipeline.formats import sidecar
from pipeline.formats.sidecar import Sidecar
from pipeline.reading.grouping import Motion
from pipeline.reading.parts import Span
from pipeline.records import Channel, Record

# By its ending, how a picture's file begins.
PICTURE_ENDINGS: dict[str, bytes | tuple[bytes, ...]] = {
    ".png": b"\x89PNG",
    ".svg": (b"<?xml", b"<svg"),
    ".pdf": b"%PDF",
}

KIND = "waveforms"
REFUSALS = "process.refused.csv"
_RECORDINGS = f"{HIDDEN_PREFIX}recordings.json"


@dataclass(frozen=True)
class Recording:
    """What a channel was read from: its files, by content and by place, and its time."""

    marks: Sequence[str]
    span_s: Sequence[float] | None = None

    def is_same_as(self, other: "Recording") -> bool:
        """The same file, though it be edited or moved; or another version from the same time."""
        if set(self.marks) & set(other.marks):
            return True
        if self.span_s is None or other.span_s is None:
            return False
        return Span(*self.span_s).overlaps(Span(*other.span_s))


def recording_of(channel: Channel, motion: Motion) -> Recording:
    """For a channel as it was read from this motion."""
    file = motion.addresses[channel.traces[0]].file
    marks = [file.sha256]
    if file.source.path:  # samples in memory have none
        place = ascii((file.source.path, file.source.members))
        marks.append(hashlib.sha256(place.encode()).hexdigest())
    start_s = channel.header.start_s
    if start_s is None:
        return Recording(marks)
    return Recording(marks, (start_s, start_s + len(channel.acceleration_m_s2) * channel.dt_s))


@dataclass(frozen=True)
class Place:
    """Where a record's files go, and the earlier files that make way for them."""

    stem: str
    record_id: str  # with the stem's number, so that the files are read back as one record
    recordings: dict[str, Recording]  # by the stems of its channels' files
    outgoing: list[str]


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Runs that add to one folder at the same time wait for one another."""
    from filelock import FileLock

    user = os.getuid() if hasattr(os, "getuid") else ""
    key = hashlib.sha256(ascii((user, os.path.realpath(folder))).encode()).hexdigest()
    lock = FileLock(Path(tempfile.gettempdir(), f"shakespec-{key[:24]}.lock"))
    # Where no lock can be had, a second run is still noticed, by the first one's scratch folder.
    with suppress(OSError, NotImplementedError):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _stored_recordings(folder: Path) -> dict[str, Recording]:
    """Empty for a folder of release 1.0 or 1.1."""
    try:
        stored = read_json(folder / _RECORDINGS)
        return {stem: Recording(**fields) for stem, fields in stored.items()}
    except (InputError, OSError, TypeError):
        return {}


class ExportFolder:
    """What a folder holds before a run, and what that run has added so far."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listing = read_listing(folder, KIND)
        self._recordings = _stored_recordings(folder)
        self._stems_by_mark: defaultdict[str, list[str]] = defaultdict(list)
        for channel_stem, recording in self._recordings.items():
            for mark in recording.marks:
                self._stems_by_mark[mark].append(channel_stem)
        self._present = set(os.listdir(folder)) if folder.is_dir() else set()
        # By their stems in lower case, since some file systems ignore letter case.
        self._names: defaultdict[str, list[str]] = defaultdict(list)
        for name in sorted(self._present):
            self._names[_stem_of(name)].append(name)
        self._new_stems: set[str] = set()
        self._new_channel_stems: set[str] = set()
        self._outgoing = [name for name in (REFUSALS, _RECORDINGS) if name in self._present]

    def _sidecar(self, channel_stem: str) -> Sidecar | None:
        for name in self._names[channel_stem.lower()]:
            if name.endswith(".json"):
                with suppress(InputError, OSError):
                    return sidecar.parse(read_bytes(self._folder / name, limits.SMALL_FILE_BYTES))
        return None

    def holds_exports(self) -> bool:
        return any(self._sidecar(stem) for stem in list(self._names))

    def _is_taken(self, channel_stem: str, record: Record, recording: Recording) -> bool:
        """Whether another recording's channel has this name."""
        if channel_stem.lower() in self._new_channel_stems:
            return True
        earlier = self._sidecar(channel_stem)
        if earlier is None:
            return False
        header = earlier.header
        is_namesake = re.fullmatch(rf"{re.escape(record.record_id)}(_\d+)?", header.record_id)
        if not is_namesake or header.site.is_other_than(record.header.site):
            return True
        earlier_recording = self._recordings.get(channel_stem)
        return earlier_recording is not None and not earlier_recording.is_same_as(recording)

    def _is_unlisted_export(self, name: str, about: Sidecar) -> bool:
        """Release 1.0 kept no list of its results, but its JSON files name and vouch for them."""
        if name.endswith(".json") or name in about.others:
            return True
        is_acceleration = name.endswith(ACCELERATION_ENDINGS)
        return is_acceleration and checksum_of(self._folder / name) == about.acceleration_sha256

    def _earlier_files(self, channel_stem: str) -> list[str]:
        """Our files of a channel, in whichever format they were written."""
        about = self._sidecar(channel_stem)
        return [
            name
            for name in self._names[channel_stem.lower()]
            if name in self._listing or (about and self._is_unlisted_export(name, about))
        ]

    def _in_other_axes(
        self, record: Record, stem: str, recordings: dict[str, Recording]
    ) -> Iterator[str]:
        """The stems of this pair's earlier exports, if it was then turned another way."""
        if len(record.horizontals) != 2:
            return
        marks = {mark for recording in recordings.values() for mark in recording.marks}
        of_same_files = {old_stem for mark in marks for old_stem in self._stems_by_mark[mark]}
        for old_stem in sorted(of_same_files - recordings.keys()):
            about = self._sidecar(old_stem) if old_stem.startswith(f"{stem}_") else None
            if about is None or about.header.vertical:
                continue
            if old_stem == f"{stem}_{safe_name(about.header.label)}":
                yield old_stem

    def place_for(self, record: Record, recordings: Sequence[Recording]) -> Place:
        """The first name for a record that no other recording has. `recordings` go by channel."""
        first_choice = safe_name(record.record_id)
        for number in count(1):
            stem = first_choice if number == 1 else f"{first_choice}_{number}"
            by_stem = dict(zip(channel_stems(record, stem), recordings, strict=True))
            is_taken = stem.lower() in self._new_stems or any(
                self._is_taken(channel_stem, record, recording)
                for channel_stem, recording in by_stem.items()
            )
            if not is_taken:
                break
        replaced_stems = [*by_stem, *self._in_other_axes(record, stem, by_stem)]
        outgoing = [name for old_stem in replaced_stems for name in self._earlier_files(old_stem)]
        for ending in PICTURE_ENDINGS:
            picture = stem + ending
            if outgoing and picture in self._present:
                is_from_release_1_0 = outgoing[0] not in self._listing and ending == ".png"
                if picture in self._listing or is_from_release_1_0:
                    outgoing.append(picture)
        return Place(stem, record.record_id + stem.removeprefix(first_choice), by_stem, outgoing)

    def _warn_of_unknown_namesake(self, place: Place) -> None:
        """Releases 1.0 and 1.1 noted no origins, so there only a header can tell two apart."""
        for channel_stem in place.recordings.keys() - self._recordings.keys():
            earlier = self._sidecar(channel_stem)
            if earlier and not earlier.header.event.id and earlier.header.start_s is None:
                warn(
                    f"{self._folder / place.stem}: an earlier export of this name is replaced, "
                    "though nothing shows it to be of the same recording"
                )
                return

    def take(self, place: Place, names: Sequence[str]) -> None:
        """Note that the files of these names are being written for this place."""
        # The picture of a record that gains a channel is replaced as well.
        overwritten = [name for name in names if name in self._listing and name in self._present]
        for name in dict.fromkeys([*place.outgoing, *overwritten]):
            if name in self._listing:
                check_unedited(self._folder, name, self._listing)
            self._outgoing.append(name)
        self._warn_of_unknown_namesake(place)
        self._new_stems.add(place.stem.lower())
        self._new_channel_stems |= {stem.lower() for stem in place.recordings}
        self._recordings |= place.recordings

    def add(self, scratch: Path) -> None:
        """Move in the files that were written to a folder of `scratch_in`."""
        if self._recordings:
            recordings = {stem: asdict(recording) for stem, recording in self._recordings.items()}
            write_json(scratch / _RECORDINGS, recordings)
        was_cut_off = INCOMPLETE in self._present
        outgoing = dict.fromkeys(self._outgoing)
        written_stems = self._new_stems | self._new_channel_stems
        staying = {}
        for name, checksums in self._listing.items():
            if name in outgoing or name in (REFUSALS, _RECORDINGS):
                continue
            # A file that a killed run still owes stays listed, until that run is repeated.
            is_owed = was_cut_off and _stem_of(name) not in written_stems
            if name in self._present or is_owed:
                staying[name] = checksums
        exchange(self._folder, KIND, scratch, outgoing, staying)


def _stem_of(name: str) -> str:
    return name.partition(".")[0].lower()
