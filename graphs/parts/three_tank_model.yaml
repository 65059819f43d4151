description: |
  The equations of three tanks in a row, as a plant or as a filter's model.

  The outer tanks have a pump each, and the right one drains. Levels are in cm, and flows in ml/s.
sampling_time: 1 s
inputs: [pump_left, pump_right]
params:
  area: {default: 154, doc: Of each tank in cm².}
  pipes: {default: [11, 11, 15], doc: The flow out of each tank for 1 cm of head.}
  loss: {default: [0, 0, 0], doc: What each tank loses besides.}
states:
  level: {initial: [40, 30, 20], derivative: (inflow - outflow - loss) / area}
blocks:
  # Torricelli's law: a flow goes with the square root of the head.
  head: level - concat(level[1:], 0)
  outflow: pipes * sign(head) * sqrt(abs(head))
  inflow: "[pump_left, outflow[0], outflow[1] + pump_right]"
outputs: {levels: level}
