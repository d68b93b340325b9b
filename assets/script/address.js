// Settings as an address, and back.

const LONGEST_FRAGMENT = 6000;
/** Begins the name of an equation's own parameter. A link packs these as set=a:1;b:2. */
export const OWN = "set-";
const PACKED = /^[^:=;]+:[^:=;]+(;[^:=;]+:[^:=;]+)*$/;

/** The [name, text] pairs whose text is not blank. */
export function filled(texts) {
  return Object.entries(texts).filter(([, text]) => text?.length);
}

/** Any other spelling of `set` is left for the server to read, or to refuse. */
function unpacked([name, text]) {
  if (name !== "set" || !PACKED.test(text)) {
    return [[name, text]];
  }
  const pairs = text.split(";").map((part) => part.split(":"));
  const isUnique = new Set(pairs.map(([own]) => own)).size === pairs.length;
  return isUnique ? pairs.map(([own, value]) => [OWN + own, value]) : [[name, text]];
}

/** The settings in a query string. Only `pin` may occur several times, so it is a list. */
export function queryOf(search) {
  const pairs = new URLSearchParams(search);
  return { ...Object.fromEntries([...pairs].flatMap(unpacked)), pin: pairs.getAll("pin") };
}

function searchOf(query) {
  const pairs = new URLSearchParams();
  const own = [];
  for (const [name, texts] of filled(query)) {
    if (name.startsWith(OWN)) {
      own.push(`${name.slice(OWN.length)}:${texts}`);
    } else {
      [texts].flat().forEach((text) => pairs.append(name, text));
    }
  }
  if (own.length) {
    pairs.append("set", own.join(";"));
  }
  // These four characters are legal in a query, and a link is easier to read with them.
  return String(pairs).replace(/%(2F|3A|3B|2C)/g, decodeURIComponent);
}

/** Matrices that are too large for a link stay in this tab, and the link only says "stored". */
function fragmentOf(system) {
  if (system?.files) {
    return "stored";
  }
  const fragment = String(new URLSearchParams(filled({ ...system, key: null })));
  return fragment.length > LONGEST_FRAGMENT && !system.equation ? "stored" : fragment;
}

/** A user's system or equation goes after the #, which browsers never send to a server or its logs. */
export function addressOf(path, query, system = null) {
  const search = searchOf(query);
  const fragment = fragmentOf(system);
  return path + (search && `?${search}`) + (fragment && `#${fragment}`);
}
