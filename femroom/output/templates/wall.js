// A wall's temperature across its layers.
function wallView(data, canvas) {
  const x = unpack(data.x, Float64Array);
  const thickness = x[x.length - 1];
  const margin = { left: 52, right: 14, top: 26, bottom: 26 };
  const [lowest, highest] = [data.bands[0], data.bands[data.bands.length - 1]];
  const context = canvas.getContext("2d");
  canvas.className = "wall";

  const plotWidth = () => canvas.clientWidth - margin.left - margin.right;
  const plotHeight = () => canvas.clientHeight - margin.top - margin.bottom;
  const toX = (position) => margin.left + (position / (thickness || 1)) * plotWidth();
  const toY = (temperature) => margin.top + ((highest - temperature) / (highest - lowest)) * plotHeight();

  function write(text, left, top, align) {
    context.fillStyle = "#5b6672";
    context.textAlign = align;
    context.fillText(text, left, top);
  }

  function drawAxes() {
    context.font = "12px system-ui, sans-serif";
    context.textBaseline = "middle";
    data.layers.forEach(({ name, start, end, fill }) => {
      const room = toX(end) - toX(start);
      context.fillStyle = fill;
      context.fillRect(toX(start), margin.top, room, plotHeight());
      if (context.measureText(name).width < room) write(name, toX(start) + room / 2, margin.top / 2, "center");
    });
    data.ticks.forEach((temperature) => {
      context.fillStyle = "#00000018";
      context.fillRect(margin.left, toY(temperature), plotWidth(), 1);
      write(`${temperature} °C`, margin.left - 5, toY(temperature), "right");
    });
    const baseline = canvas.clientHeight - margin.bottom / 2;
    write("0", toX(0), baseline, "left");
    write(`${+(thickness / data.metres).toPrecision(6)} ${data.unit}`, toX(thickness), baseline, "right");
  }

  function draw(values, reading) {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    drawAxes();
    context.strokeStyle = context.fillStyle = "#22272e";
    context.lineWidth = 2.5;
    context.beginPath();
    for (const [index, temperature] of values.entries()) context.lineTo(toX(x[index]), toY(temperature));
    context.stroke();
    if (!reading) return;
    context.beginPath();
    context.arc(toX(reading.position), toY(reading.temperature), 5, 0, 2 * Math.PI);
    context.fill();
  }

  // `across` is a share of the canvas. Beside the wall, the nearer face is read.
  function read(values, across) {
    const share = (across * canvas.clientWidth - margin.left) / plotWidth();
    const position = Math.min(Math.max(share, 0), 1) * thickness;
    const after =
      share >= 1
        ? x.length - 1
        : Math.max(
            x.findIndex((end) => end >= position),
            1,
          );
    const gap = x[after] - x[after - 1];
    const along = gap > 0 ? (position - x[after - 1]) / gap : Number(share >= 1);
    const layer = data.layers.find(({ end }) => end >= position);
    return {
      position,
      place: `x = ${lengthText(data, position, thickness)}${layer ? `, in ${layer.name}` : ""}`,
      temperature: values[after - 1] + along * (values[after] - values[after - 1]),
    };
  }

  return { draw, read, marksTheReading: true };
}
