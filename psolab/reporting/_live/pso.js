// PSO in two dimensions, as psolab's engine does it. tests/test_live.py holds the two together.

const OPERATIONS = {
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
  cos: Math.cos, sin: Math.sin, sqrt: Math.sqrt,
};
const clip = (value, low, high) => Math.min(Math.max(value, low), high);
const AXES = [0, 1];
const range = (n) => [...Array(n).keys()];

/** A term from formulas.py, as a function of a point. */
function compile(term) {
  if (!Array.isArray(term)) return () => term;
  if (term[0] === "x") return (x) => x[term[1]];
  const operation = OPERATIONS[term[0]], a = compile(term[1]), b = compile(term[2]);
  return (x) => operation(a(x), b(x));
}

/** The random numbers of a seed. Two streams, as in the engine,
 * so that swarms with different weights still get the same r1 and r2. */
function seeded(seed) {
  const stream = (state) => () => { // a counter, scrambled by MurmurHash3's finaliser
    let z = (state = (state + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x85ebca6b);
    z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
    return ((z ^ (z >>> 16)) >>> 0) / 2 ** 32;
  };
  const lane = stream(2 * seed);
  return { pair: () => [lane(), lane()], one: stream(2 * seed + 1) };
}

/** The engine's own random numbers for the run with this key: see _engine/streams.py. */
function engineStreams(key) {
  const low64 = (n) => BigInt.asUintN(64, n);
  let counter = BigInt(key);
  function splitMix() {
    let z = (counter = low64(counter + 0x9e3779b97f4a7c15n));
    z = low64((z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
    z = low64((z ^ (z >> 27n)) * 0x94d049bb133111ebn);
    return z ^ (z >> 31n);
  }
  function xoshiro() {
    const s = BigUint64Array.from(range(4), splitMix); // the array drops any bits beyond 64
    return () => {
      const result = low64(s[0] + s[3]), shifted = s[1] << 17n;
      s[2] ^= s[0];
      s[3] ^= s[1];
      s[1] ^= s[2];
      s[0] ^= s[3];
      s[2] ^= shifted;
      s[3] = (s[3] << 45n) | (s[3] >> 19n);
      return Number(result >> 12n) / 2 ** 52;
    };
  }
  // Eight generators serve a point's coordinates, of which we have two. The ninth serves single draws.
  const generators = range(9).map(xoshiro);
  return { pair: () => [generators[0](), generators[1]()], one: generators[8] };
}

/** The random numbers of a scene's run. The typical run that it opens on has no seed, but the engine's key. */
const randomNumbers = (scene, seed) => (seed === null ? engineStreams(scene.key) : seeded(seed));

/** A coefficient in iteration t: its centre, plus any uniform and exponential noise. */
function valueAt(table, t, random) {
  let [value, width, spread] = table.map((column) => column[Math.min(t, column.length - 1)]);
  if (width) value += width * random.one();
  if (spread) value += spread * -Math.log(1 - random.one()) * (random.one() < 0.5 ? 1 : -1);
  return value;
}

/** A whole run. For the start and each iteration: the positions, the best so far, the coefficients,
 * and the update that brought the first particle there. */
function fly(pso, { formula, reach }, iterations, random) {
  const f = compile(formula), n = pso.particles, below = (k) => Math.floor(random.one() * k);
  const vMax = pso.v_max ?? (pso.v_max_fraction ?? Infinity) * 2 * reach;
  const within = (limit) => random.pair().map((r) => -limit + 2 * limit * r);
  const swarm = range(n).map(() => {
    const x = within(reach);
    const v = {
      zero: () => [0, 0],
      uniform: () => within(vMax < Infinity ? vMax : reach),
      width: () => within(2 * reach),
      half_difference: () => within(reach).map((y, d) => (y - x[d]) / 2),
    }[pso.initial_velocity]();
    return { x, v, p: x, best: f(x), stuck: 0 };
  });
  const better = (a, b) => (b.best < a.best ? b : a);
  const deck = range(n - 1); // shuffled bit by bit, to draw neighbours without drawing one twice
  let leader = swarm.reduce(better), w, c1, c2, update;

  function bestNeighbour(i) {
    if (pso.topology === "global") return leader;
    const count = pso.neighbours ?? (pso.topology === "ring" ? 2 : 3);
    const heard = {
      ring: () => range(Math.floor(Math.min(count, n) / 2)).flatMap((k) => [(i + n - k - 1) % n, (i + k + 1) % n]),
      random_with_replacement: () => range(count).map(() => below(n)),
      random: () => range(Math.min(count, n - 1)).map((k) => {
        const j = k + below(n - 1 - k);
        [deck[k], deck[j]] = [deck[j], deck[k]];
        return deck[k] < i ? deck[k] : deck[k] + 1; // skip the particle itself
      }),
    }[pso.topology]();
    if (pso.include_self !== false || !heard.length) heard.unshift(i);
    return heard.map((j) => swarm[j]).reduce(better);
  }

  /** One coordinate's position and velocity, after it has met any wall. */
  function confine(x, v) {
    const wall = clip(x, -reach, reach);
    if (wall === x || pso.walls === "none") return [x, v];
    if (pso.walls === "reflect") return [clip(wall + (wall - x), -reach, reach), -v];
    return [wall, pso.walls === "absorb" ? 0 : v];
  }

  function move(i, t) {
    if (i === 0 || pso.draws === "particle") {
      [w, c1, c2] = [pso.inertia, pso.c1, pso.c2].map((table) => valueAt(table, t, random));
    }
    const { x, v, p } = swarm[i], g = bestNeighbour(i).p, r1 = random.pair(), r2 = random.pair();
    const pulls = [
      AXES.map((d) => w * v[d]),
      AXES.map((d) => c1 * r1[d] * (p[d] - x[d])),
      AXES.map((d) => c2 * r2[d] * (g[d] - x[d])),
    ];
    const moved = AXES.map((d) => {
      const velocity = pulls[0][d] + pulls[1][d] + pulls[2][d]; // Eq. (1)
      const step = clip(velocity, -vMax, vMax);
      return confine(x[d] + step, step); // Eq. (2)
    });
    swarm[i].x = moved.map(([position]) => position);
    swarm[i].v = moved.map(([, velocity]) => velocity);
    if (i === 0) update = { x, p, g, pulls, next: swarm[i].x };
  }

  function remember(particle) {
    const value = f(particle.x), improved = value < particle.best;
    if (improved) Object.assign(particle, { p: particle.x, best: value });
    leader = better(leader, particle);
    return improved;
  }

  function jumpOut(i) { // ExDyPSO's Eq. (9)
    const draw = () => (pso.jump_r_per === "particle" ? Array(2).fill(random.one()) : random.pair());
    const { p } = swarm[i], q = swarm[(i + 1 + below(n - 1)) % n].p, r3 = draw(), r4 = draw();
    const trial = p.map((_, d) => (1 - r3[d]) * p[d] + r3[d] * q[d] + (2 * r4[d] - 1) * (p[d] - q[d]));
    return trial.map((x) => confine(x, 0)[0]);
  }

  const snapshot = () => ({ x: swarm.map(({ x }) => x), g: leader.p, best: leader.best, w, c1, c2, update });
  // A group moves together, before any of its finds is known to the others.
  const groups = pso.update === "synchronous" ? [range(n)] : range(n).map((i) => [i]);
  const frames = [snapshot()];
  for (let t = 0; t < iterations; t++) {
    for (const group of groups) {
      for (const i of group) move(i, t);
      for (const i of group) swarm[i].stuck = remember(swarm[i]) ? 0 : swarm[i].stuck + 1;
    }
    // Only ExDyPSO has a patience, after which a particle that finds nothing better tries a jump.
    const stuck = range(n).filter((i) => swarm[i].stuck >= (pso.patience ?? Infinity) || t < pso.opening_jumps);
    for (const [particle, trial] of stuck.map((i) => [swarm[i], jumpOut(i)])) {
      if (pso.failed_jump !== "retry" || f(trial) < particle.best) particle.stuck = 0;
      if (f(trial) < f(particle.x)) remember(Object.assign(particle, { x: trial }));
    }
    frames.push(snapshot());
  }
  return frames;
}
