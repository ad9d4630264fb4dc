# One program with a gauge for each way of using the component.
packages:
  rig: !include rig.yaml

api:
  actions:
    - action: say
      variables: {name: string, value: float}
      then:
        - lambda: |-
            (name == "mv" ? id(pack_mv) : name == "ma" ? id(pack_ma) : id(pack_c))->publish_state(value);
    - action: say_cells
      variables: {volts: "float[]", amps: float}
      then:
        - lambda: |-
            sensor::Sensor* const cells[] = {id(cell_1), id(cell_2), id(cell_3), id(cell_4)};
            for (int at = 0; at < 4; ++at) cells[at]->publish_state(volts[at]);
            id(cell_min).publish_state(1000 * *std::min_element(volts.begin(), volts.end()));
            id(cell_max).publish_state(1000 * *std::max_element(volts.begin(), volts.end()));
            id(bms_a).publish_state(amps);
    - action: update
      then:
        - lambda: |-
            for (auto* gauge : {id(cell), id(pack), id(blind), id(sleeper), id(timed), id(dozer), id(bike),
                                id(ends), id(fitted), id(relabelled), id(frugal)}) gauge->update();
    - action: forget
      then:
        - lambda: id(cell).forget();

sensor:
  - platform: ina226
    i2c_id: rig
    shunt_resistance: 0.01 ohm
    max_current: 8.19A
    adc_averaging: 1024
    adc_time: 2116us
    update_interval: 10s
    bus_voltage: {id: ina_v, name: ina v}
    current: {id: ina_a, name: ina a}
  - {platform: template, id: pack_mv, unit_of_measurement: mV, update_interval: never}
  - {platform: template, id: pack_ma, unit_of_measurement: mA, update_interval: never}
  - {platform: template, id: pack_c, unit_of_measurement: °C, update_interval: never}
  - {platform: template, id: cell_1, update_interval: never}
  - {platform: template, id: cell_2, update_interval: never}
  - {platform: template, id: cell_3, update_interval: never}
  - {platform: template, id: cell_4, update_interval: never}
  - {platform: template, id: cell_min, unit_of_measurement: mV, update_interval: never}
  - {platform: template, id: cell_max, unit_of_measurement: mV, update_interval: never}
  - {platform: template, id: bms_a, update_interval: never}

.on_the_bms: &on_the_bms
  family: li-ion
  capacity: 2500mAh
  current_sensor: bms_a
  positive_current: charges
  current_is_mean: true
  current_range: 20A

.on_the_ina226: &on_the_ina226
  family: li-ion
  capacity: 2500mAh
  voltage_sensor: ina_v
  current_sensor: ina_a
  positive_current: discharges

cellgauge:
  - <<: *on_the_ina226
    id: cell
    usable_charge: {name: cell charge}
    state_of_charge: {name: cell soc}
    bound: {name: cell bound}
    usable_bound: {name: cell usable bound}
    time_to_empty: {name: cell to empty}
    time_to_full: {name: cell to full}
    health: {name: cell health}
    cycles: {name: cell cycles}
    low: {name: cell low}
    problem: {name: cell problem}
    problem_cause: {name: cell cause}
  - <<: *on_the_ina226
    id: sleeper
    sleep_current: 20mA
    usable_charge: {name: sleeper charge}
    bound: {name: sleeper bound}
    problem_cause: {name: sleeper cause}
  - <<: *on_the_ina226
    id: timed
    sleep_current: 20mA
    sleep_duration: 30min
    usable_charge: {name: timed charge}
  - id: blind
    family: li-ion
    capacity: 2500mAh
    voltage_sensor: ina_v
    restore: false
    usable_charge: {name: blind charge}
    bound: {name: blind bound}
  - id: dozer
    family: li-ion
    capacity: 2500mAh
    voltage_sensor: ina_v
    sleep_current: 20mA
    usable_charge: {name: dozer charge}
  - id: pack
    family: lipo
    capacity: 4Ah
    full_voltage: 4.1V
    empty_voltage: 3.4V
    cells_in_series: 4
    voltage_sensor: pack_mv
    current_sensor: pack_ma
    temperature_sensor: pack_c
    positive_current: charges
    current_is_mean: true
    sensor_timeout: 2min
    usable_charge: {name: pack charge}
    bound: {name: pack bound}
    time_to_empty: {name: pack to empty}
    problem_cause: {name: pack cause}
  - <<: *on_the_bms
    id: bike
    cell_sensors: [cell_1, cell_2, cell_3, cell_4]
    usable_charge: {name: bike charge}
    bound: {name: bike bound}
    power: {name: bike power}
    weakest_cell: {name: bike weakest}
    stranded_charge: {name: bike stranded}
    cell_spread: {name: bike spread}
    weakness: {name: bike weakness}
    problem_cause: {name: bike cause}
  - <<: *on_the_bms
    id: ends
    cells_in_series: 4
    lowest_cell_sensor: cell_min
    highest_cell_sensor: cell_max
    usable_charge: {name: ends charge}
    stranded_charge: {name: ends stranded}
  - id: fitted
    model: cell_model.h
    voltage_sensor: ina_v
    current_sensor: ina_a
    positive_current: discharges
    usable_charge: {name: fitted charge}
    bound: {name: fitted bound}
    health: {name: fitted health}
  - id: relabelled
    model: cell_model.h
    capacity: 8Ah
    voltage_sensor: ina_v
    current_sensor: ina_a
    positive_current: discharges
    learned_capacity: {name: relabelled capacity}
  - <<: *on_the_bms
    id: frugal
    family: lifepo4
    voltage_sensor: cell_1
    saves_per_day: 12
    state_of_charge: {name: frugal soc}
    bound: {name: frugal bound}
    energy_out: {name: frugal out}
