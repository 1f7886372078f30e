// Numbers and places in words.

export const whole = (number) => number.toLocaleString("en");

export const counted = (number, one, many = `${one}s`) => `${whole(number)} ${number === 1 ? one : many}`;

export const pixels = (number, isTable) =>
  isTable ? counted(number, "spectrum", "spectra") : counted(number, "pixel");

export function area({ pixels, hectares }, isTable) {
  if (hectares !== null) {
    return `${Number(hectares.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 8 })} ha`;
  }
  const number = pixels < 1e5 ? whole(pixels) : pixels.toLocaleString("en", { notation: "compact" });
  return isTable ? number : `${number} px`;
}

// A pixel's row and column in the whole file, and the map coordinates of its centre.
export function place({ origin, transform }, [row, col]) {
  const inFile = `Row ${row + origin[0]}, column ${col + origin[1]}`;
  if (!transform) return inFile;
  const [a, b, c, d, e, f] = transform;
  const decimals = Math.min(Math.max(Math.ceil(1 - Math.log10(Math.hypot(a, d))), 0), 12);
  const x = a * (col + 0.5) + b * (row + 0.5) + c;
  const y = d * (col + 0.5) + e * (row + 0.5) + f;
  return `${inFile}; x ${x.toFixed(decimals)}, y ${y.toFixed(decimals)}`;
}
