// A dragged value as text.

/** With few digits, so that the box and the link stay readable. */
export function rounded(value, digits = 3) {
  return String(Number(value.toPrecision(digits)));
}
