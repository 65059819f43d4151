description: >-
  Learn how a plant's outputs follow its inputs from healthy first rows. Then find a fault, and
  say whether it lies in a sensor, an actuator or the process. There is nothing to tune.
inputs: {u: any, y: any, retrain: optional}
params:
  training: {default: 1000, doc: The number of first rows that are healthy.}
  threshold: {default: 1.0, doc: Higher means fewer and later alarms.}
blocks:
  drive: {type: training_rows, x: u, training: training, stride: dt / sampling_time, reset: retrain}
  measured: {type: training_rows, x: y, training: training, reset: retrain}
  ready: measured.ready

  # Two models: one from the inputs alone, and one that looks a step ahead.
  regressor: {type: fading_regressor, x: drive, healthy: drive.rows, ready: ready}
  model:
    type: output_error_fit
    phi: regressor
    <<: &plant {y: measured, healthy_u: drive.rows, healthy_y: measured.rows, blind: drive.blind, ready: ready}
  predictor: {type: one_step_fit, phi: regressor, delay: model.delay, <<: *plant}
  unexplained: 100 - mean(model.quality) # percent

  # Their errors count for less where the inputs are new.
  doubt:
    type: novelty
    u: drive
    <<: *plant
    bend: max(40 / unexplained, 2) # the closer the fit, the sooner a bend shows
    delay: max(model.delay)
    gap: drive.gap
    usual_hole: drive.usual_hole
    settling: 2 * model.settling
  expected: doubt.known * (measured.mean + measured.scale * model.predicted)
  deviation: model.error / doubt
  innovation: predictor.error / doubt

  # Each test is 1 at its limit. More channels give chance more tries, and so need more margin.
  crowd: clip((drive.moving + measured.moving) / 2, 1, 4)
  departure:
    type: held_out_mean
    <<: &simulated {x: deviation, healthy: model.held_out, ready: ready}
    spans: [8]
    clip: 8
    margin: 1.9 * crowd ** 0.2
  frozen:
    type: frozen_test
    <<: *simulated
    y: measured
    healthy_y: measured.rows
    noise: predictor.scale
    margin: 3
  offset:
    type: held_out_mean
    <<: &predicted {x: innovation, healthy: predictor.held_out, ready: ready}
    margin: 2.8 * crowd ** 0.2
  noise:
    type: held_out_noise
    <<: *predicted
    margin: 1.7 * clip(unexplained / 8, 1, crowd) ** 0.3 # a good model leaves only steady noise
  jump: {type: held_out_jump, <<: *predicted, margin: 2.5 * crowd ** 0.4}
  scores:
    type: score_test
    <<: *predicted
    effects: predictor.effects
    response: predictor.response
    channels: predictor.healthy
    doubt: doubt
    margin: 2 * crowd ** 0.6

  verdict:
    type: fault_signatures
    x: max(concat(departure, frozen, offset, noise, jump, scores.gain, scores.delay))
    threshold: threshold
    # The less the inputs explain, the more evidence it takes to name one channel.
    certainty: max(6, unexplained / 2)
    frozen: frozen
    error: predictor.error
    trusted: predictor.trusted
    set_aside: predictor.set_aside
    response: predictor.response
    doubt: doubt
    ready: ready
outputs:
  predicted: expected
  residual: y - expected
  statistic: verdict.statistic
  fault: verdict.fault
alarms:
  fault: {when: verdict.alarm, onset: verdict.onset, kind: verdict.kind, blame: verdict.blame}
  diagnosis: {when: verdict.settled, onset: verdict.onset, kind: verdict.kind, blame: verdict.blame}
