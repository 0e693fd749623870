"""The result of calibrating a fibre: using it, storing it and exporting it."""

from __future__ import annotations

import csv
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core.errors import warn
from xdas_register._core.files import PathLike, csv_text, replacing
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS
from xdas_register._core.results import Result
from xdas_register._core.steps import G, step
from xdas_register.das._labels import channel_step
from xdas_register.geometry._crs import WGS84, transform

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """Where each channel of a fibre lies. Made by ``das.calibrate``.

    Attributes
    ----------
    geometry : Dataset
        For each channel, in metres: ``x``, ``y``, ``z``; ``depth`` along the hole and ``tvd``, both from the wellhead;
        ``along`` its segment; and ``position_std`` along the cable, which takes the layout's paths as exact. Also
        ``segment`` and ``leg`` ("down" or "up"). NaN and "" where the fibre is above ground or unlisted.
    segments : Dataset
        For each segment: ``kind``; its ``first``, ``last`` and ``bottom`` label; ``length`` and ``spacing`` in metres;
        ``pitch`` in degrees; their standard errors; and the ``evidence`` used.
    junctions : Dataset
    crs : str or None
    channel_spacing, refractive_index : float
        The interrogator's settings, to which the calibration is tied.
    reversed : bool
        Whether the fibre was recorded from the end of the layout.
    image : DataArray
        The first shot, thinned, for plotting.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop(trench_pitch=28.5)
    >>> calibration = loop.record.das.calibrate(loop.layout)
    >>> bool(abs(calibration.segments.pitch.sel(segment="TrenchH") - 28.5) < 0.1)
    True
    """

    geometry: xr.Dataset
    segments: xr.Dataset
    junctions: xr.Dataset
    crs: str | None
    channel_spacing: float
    refractive_index: float | None
    reversed: bool
    image: xr.DataArray

    def __repr__(self) -> str:
        placed = f"{int(self.geometry['x'].count())} of {self.geometry['x'].size} channels placed"
        table = self.segments[["kind", "first", "last", "spacing", "pitch", "pitch_std"]].to_dataframe()
        rounded = table.round({"first": 1, "last": 1, "spacing": 4, "pitch": 2, "pitch_std": 2}).rename_axis(None)
        placed += ", recorded from the far end" * self.reversed
        return f"Calibration ({placed}; crs={self.crs!r})\n{rounded.to_string()}"

    def apply(self, gather: G) -> G:
        """Return a gather from this fibre with ``geometry`` as its coordinates, in metres.

        Raises
        ------
        ValueError
            If it was recorded with another channel spacing or index, for then its channels lie elsewhere.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop(shots=1)
        >>> calibration = loop.record.das.calibrate(loop.layout)
        >>> calibration.apply(loop.record).segment.values[200].item()
        'OBS2H'
        """

        @step
        def apply_calibration(one: Gather) -> xr.DataArray:
            return self._applied(one)

        return apply_calibration(gather)

    def _applied(self, gather: Gather) -> xr.DataArray:
        dim = str(self.geometry["x"].dims[0])
        own, labels = self.geometry[dim].values.astype(float), gather.labels
        if (dim in LENGTHS) != (gather.trace_dim in LENGTHS):
            raise ValueError(f"The calibration is by {dim!r} and the gather by {gather.trace_dim!r}. Label both alike.")
        position = np.interp(labels, own, np.arange(len(own)))
        nearest, beyond = np.round(position).astype(int), (labels < own[0] - 1e-6) | (labels > own[-1] + 1e-6)
        off_grid = (np.abs(position - nearest) > 0.01).any()
        spacing = gather.measure("channel_spacing")
        if dim in LENGTHS and off_grid and gather.n_traces > 1:
            spacing = channel_step(np.sort(labels)) * (gather.label_spacing() or 1)
        if spacing is None and dim not in LENGTHS:
            warn(f"The gather has no channel_spacing. Taking the calibration's {self.channel_spacing:g} m.")
        index = gather.measure("refractive_index")
        settings = [
            ("channel spacing", spacing, self.channel_spacing),
            ("refractive index", index, self.refractive_index),
        ]
        for name, theirs, ours in settings:
            # Over the whole fibre the difference must stay below a channel.
            if theirs and ours and abs(theirs / ours - 1) > min(1e-3, 1 / len(own)):
                raise ValueError(
                    f"The gather was recorded with a {name} of {theirs:g} and the calibration with {ours:g}, so the "
                    "same label is another place on the fibre. Calibrate a record made with these settings."
                )
        if beyond.all():
            raise ValueError(
                f"The calibration covers {dim} {own[0]:g} to {own[-1]:g}, and the gather has none of those."
            )
        if beyond.any():
            warn(f"{beyond.sum()} channels lie outside the calibration, and get no position.")
        coords = {}
        for name, column in self.geometry.data_vars.items():  # type: ignore[assignment]
            values = column.values
            if values.dtype.kind == "f":
                between = np.interp(position, np.arange(len(own)), values) if off_grid else values[nearest]
                coords[name] = gather.as_coord(np.where(beyond, np.nan, between)).variable
                coords[name].attrs = dict(column.attrs)
            else:
                coords[name] = gather.as_coord(np.where(beyond, "", values[nearest].astype(str))).variable
        coords.pop(gather.trace_dim, None)
        return gather.array.assign_coords(coords).assign_attrs({"crs": self.crs} if self.crs else {})

    def to_csv(self, path: PathLike) -> None:
        """Write ``geometry`` as UTF-8 CSV, which ``read_channels`` reads. Lengths are in metres.

        A segment name that a spreadsheet would run as a formula gets an apostrophe in front.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop(shots=1)
        >>> calibration = loop.record.das.calibrate(loop.layout)
        >>> calibration.to_csv("site.csv")
        """
        table = self.geometry.to_dataframe().reset_index()
        metres = [name for name, column in self.geometry.items() if column.dtype.kind == "f"]
        with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
            writer = csv.writer(file)
            writer.writerow([f"{name} [m]" if name in metres else name for name in table.columns])
            for label, *row in table.itertuples(index=False):
                cells = (csv_text(v) if isinstance(v, str) else "" if np.isnan(v) else f"{v:.3f}" for v in row)
                writer.writerow([label, *cells])

    def to_geojson(self, path: PathLike) -> None:
        """Write each placed channel as a point in WGS 84 longitude and latitude.

        The elevation is the property ``z``, because GeoJSON's third coordinate is height above the ellipsoid.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop(shots=1)
        >>> calibration = loop.record.das.calibrate(loop.layout)
        >>> calibration.to_geojson("site.geojson")
        """
        if self.crs is None:
            raise ValueError(
                "GeoJSON is in longitude and latitude, and the layout has no crs. Give it one, or use to_csv()."
            )
        table = self.geometry.to_dataframe().dropna(subset="x").reset_index()
        points = np.column_stack(transform(table["x"].to_numpy(), table["y"].to_numpy(), self.crs, WGS84)).round(9)
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": point},
                "properties": {name: None if value != value else value for name, value in row.items()},
            }
            for point, row in zip(points.tolist(), table.round(3).to_dict("records"), strict=True)
        ]
        with replacing(path) as scratch:
            scratch.write_text(
                json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False), "utf-8"
            )

    def plot(self) -> Figure:
        """Draw the record with its segments and junctions, and a map.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop(shots=1)
        >>> calibration = loop.record.das.calibrate(loop.layout)
        >>> calibration.plot().savefig("site.png")
        """
        from xdas_register.das._calibration.figures import calibration_figure

        return calibration_figure(self)


def read_calibration(path: PathLike) -> Calibration:
    """Read what ``Calibration.save`` wrote, in this or any earlier release.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop(shots=2)
    >>> loop.record.das.calibrate(loop.layout).save("site.nc")
    >>> xdr.read_calibration("site.nc").crs
    'EPSG:26912'
    """
    return Calibration.from_netcdf(path)
