"""Slow, plain solutions that share no code with the product."""

import numpy as np
from scipy import fft, linalg, signal


def bandlimited_history(acceleration, dt, period, damping, absolute=False, upsample=64):
    """The response by Fourier transform, less the free vibration that makes it start at rest."""
    padded = np.pad(acceleration, (200, 200))
    n = fft.next_fast_len(len(padded) + 1, real=True)
    omega = 2 * np.pi / period
    in_band = damping == 0 and period > 1.99 * dt
    while in_band and abs((n * dt / period + 0.5) % 1 - 0.5) < min(0.1, dt / period):
        n += 1  # keep an undamped pole off the frequency grid
    spectrum = fft.rfft(padded, n)
    if n % 2 == 0:
        spectrum[-1] /= 2
    s = 2j * np.pi * fft.rfftfreq(n, dt)
    u_hat = spectrum / (s**2 + 2 * damping * omega * s + omega**2)
    u = fft.irfft(u_hat, n * upsample) * upsample
    v = fft.irfft(u_hat * s, n * upsample) * upsample
    pole = omega * (-damping + 1j * np.sqrt(1 - damping**2))

    def free(u0, v0, time):
        wave = (u0 - 1j * (v0 - pole.real * u0) / pole.imag) * np.exp(pole * time)
        return wave.real, (pole * wave).real

    start_u, start_v = free(u[0], v[0], np.arange(len(u)) * dt / upsample)
    u = u - start_u
    v = v - start_v
    tail_u, tail_v = free(u[-1], v[-1], np.linspace(0, 1.1 * period, 500))
    u = np.concatenate([u, tail_u])
    v = np.concatenate([v, tail_v])
    if absolute:
        return omega**2 * u + 2 * damping * omega * v
    return omega**2 * u


def linear_history(acceleration, dt, period, damping, absolute=False):
    """The exact response to straight lines between samples, by the matrix exponential."""
    omega = 2 * np.pi / period
    split = max(16, int(np.ceil(100 * dt / period)))
    ended = np.append(acceleration, 0.0)
    load = np.interp(np.arange(len(acceleration) * split + 1) / split, np.arange(len(ended)), ended)
    # The state is ω²u, ωv, the load and the load's slope.
    system = np.array(
        [[0, omega, 0, 0], [-omega, -2 * damping * omega, omega, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    )
    h = dt / split
    step = linalg.expm(system * h)
    pushes = np.outer(step[:2, 2], load[:-1]) + np.outer(step[:2, 3], np.diff(load) / h)
    poles, modes = np.linalg.eig(system[:2, :2])
    pushes = np.linalg.solve(modes, pushes)[0]
    mode = signal.lfilter([1], [1, -np.exp(poles[0] * h)], pushes)
    tail = mode[-1] * np.exp(poles[0] * np.linspace(0, 1.1 * period, 500))
    weight = modes[0, 0]
    if absolute:
        weight = weight + 2 * damping * modes[1, 0]
    return 2 * (weight * np.concatenate([mode, tail])).real


def exact_spectrum(acceleration, dt, periods, damping=0.05, mode="bandlimited", **options):
    history = bandlimited_history if mode == "bandlimited" else linear_history
    return np.array(
        [np.abs(history(acceleration, dt, period, damping, **options)).max() for period in periods]
    )


def frequency_domain_spectrum(acceleration, dt, periods, damping=0.05):
    """PSA of a long, damped record: the textbook product of transforms, finely resampled."""
    n = fft.next_fast_len(len(acceleration) + int(200 / dt), real=True)
    spectrum = fft.rfft(acceleration, n)
    frequency = fft.rfftfreq(n, dt)
    # Around its largest samples the response is resampled 32 times by a long windowed sinc.
    lags = np.arange(-16, 17)[:, None] / 32 - np.arange(-40, 41)
    kernel = np.sinc(lags) * np.cos(np.pi * lags / 82) ** 4
    peaks = []
    for period in periods:
        ratio = frequency * period
        split = 2 if period < 10 * dt else 1
        response = split * fft.irfft(spectrum / (1 - ratio**2 + 2j * damping * ratio), split * n)
        size = np.abs(response)
        near = np.flatnonzero(size > (0.6 if period < 1 else 0.9) * size.max())
        around = response.take(near + np.arange(-40, 41)[:, None], mode="wrap")
        peaks.append(np.abs(kernel @ around).max())
    return np.array(peaks)


def corrected(acceleration, dt, low=0.1, high=30.0, order=6):
    """The correction, written out from its definition."""
    data = signal.detrend(acceleration)
    taper = min(1.0, 0.05 * len(data) * dt)
    data = data * signal.windows.tukey(len(data), 2 * taper / (len(data) * dt))
    data = np.pad(data, round(0.75 * order / low / dt))
    f = np.maximum(fft.rfftfreq(len(data), dt), 1e-9)
    gain = 1 / np.sqrt(1 + (low / f) ** (2 * order)) / np.sqrt(1 + (f / high) ** (2 * order))
    return fft.irfft(fft.rfft(data) * gain, len(data))
