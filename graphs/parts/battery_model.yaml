description: |
  The equations of a lithium-ion cell, as a plant or as a filter's model.

  It is a source whose voltage follows the charge, a resistor, and a resistor with a capacitor
  across it. A positive current discharges it. Units are A, V, ohm, Ah and s.
sampling_time: 1 s
inputs: [current]
params:
  capacity: {default: 2.5, doc: The charge of a full cell.}
  resistance: {default: 0.03, doc: In series.}
  diffusion: {default: 0.015, doc: The resistor that has a capacitor across it.}
  relaxation: {default: 30, doc: The time constant of that pair.}
  open_circuit:
    default: [3.0, 3.45, 3.55, 3.62, 3.67, 3.73, 3.82, 3.91, 4.0, 4.09, 4.2]
    doc: The voltage at rest at each tenth of the charge.
  bias: {default: 0, doc: Of the voltage sensor.}
states:
  charge: {initial: 0.8, derivative: -current / (3600 * capacity)}
  polarisation: {initial: 0, derivative: (diffusion * current - polarisation) / relaxation}
blocks:
  source: interp(10 * charge, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10], open_circuit)
outputs:
  voltage: source - polarisation - resistance * current + bias
