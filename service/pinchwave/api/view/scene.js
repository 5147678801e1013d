// The newest frame as the panels need it, or the design while there is no frame.

export function sceneOf(info, sample) {
  const decision = sample?.decision;
  const split = (decision ?? info.design).split;
  const users = (sample?.users_m ?? []).map(([x_m, y_m, z_m = 0], row) => ({
    number: row + 1,
    x_m,
    y_m,
    z_m,
    power_mw: 1000 * decision.powers_w[row],
    rate: decision.rates[row],
    unserved: decision.unserved.includes(row),
  }));
  return {
    users,
    split,
    shares: sharesPercent(split),
    layouts_m: decision?.positions_m ?? [info.design.positions_m],
    perSlot: info.config.mode === "dynamic_per_slot",
  };
}

// Each element radiates 1 − δ² of the power that reaches it, and passes on the rest.
function sharesPercent(split) {
  let arriving = 100;
  return split.map((delta) => {
    const share = arriving * (1 - delta ** 2);
    arriving *= delta ** 2;
    return share;
  });
}
