"""Rows in the tail of the noise, which the flow leaves off the ridge or on scraps of their own."""

import numpy as np

from nbbgeo._arrays import Array, Indices, component, norm
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.inference.stations import Stations

_REACH = 4
"""In bandwidths. A row that is farther from the ridge is an outlier, and stays out."""

_MOST_GUESTS = 3


class Strays:
    """Gives each stray row the foot of a host: the nearest on a piece of ``fewest`` rows or more.

    A mean that left them out would lean away from the longer tail, and look surer than it is.
    """

    def __init__(self, stations: Stations, fewest: int) -> None:
        sampler, ridge, pieces = stations.sampler, stations.ridge, stations.frames.components
        assert ridge.sample_points is not None
        hosts = np.flatnonzero(np.bincount(pieces)[pieces] >= fewest)
        self._points, self._rows = ridge.sample_points, sampler.rows
        self._guests = np.full((len(pieces), _MOST_GUESTS), -1)
        rows = np.delete(np.arange(len(self._points)), sampler.rows[hosts])
        if not len(rows) or not len(hosts):
            return
        distance, nearest = PointIndex(sampler.base_points[hosts]).nearest(self._points[rows])
        is_near = distance <= _REACH * ridge.checked.length_scale
        rows, hosts = rows[is_near], hosts[nearest[is_near]]
        feet = sampler.base_points[hosts]
        offsets = ridge.ambient.log(self._points[rows], feet)
        along = component(offsets, stations.frames.connection.planes_at(feet))
        is_abreast = norm(along) <= norm(offsets) / 2  # The others lie past an end.
        rows, hosts = rows[is_abreast], hosts[is_abreast]
        for place in range(_MOST_GUESTS):
            taken, first = np.unique(hosts, return_index=True)
            self._guests[taken, place] = rows[first]
            rows, hosts = np.delete(rows, first), np.delete(hosts, first)

    def join(self, window: Indices, distances: Array) -> tuple[Array, Indices, Array]:
        """Return the points ``[S, k, n]``, hosts and distances of windows with their guests."""
        own = self._rows[window]
        guests = self._guests[window].reshape(len(window), -1)
        is_guest = guests >= 0
        first = np.argsort(~is_guest, axis=1, kind="stable")[:, : is_guest.sum(axis=1).max()]
        guests, slots = np.take_along_axis(guests, first, axis=1), first // _MOST_GUESTS
        hosts, apart = (np.take_along_axis(each, slots, axis=1) for each in (window, distances))
        rows = np.hstack([own, np.where(guests < 0, own[:, :1], guests)])
        apart = np.where(guests < 0, np.inf, apart)
        return self._points[rows], np.hstack([window, hosts]), np.hstack([distances, apart])
