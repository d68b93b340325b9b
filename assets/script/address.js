// Settings as an address, and back.

const LONGEST_FRAGMENT = 6000;

/** The [name, text] pairs whose text is not blank. */
export function filled(texts) {
  return Object.entries(texts).filter(([, text]) => text?.length);
}

/** The settings in a query string. Only `pin` may occur several times, so it is a list. */
export function queryOf(search) {
  const pairs = new URLSearchParams(search);
  return { ...Object.fromEntries(pairs), pin: pairs.getAll("pin") };
}

function searchOf(query) {
  const pairs = new URLSearchParams();
  for (const [name, texts] of filled(query)) {
    for (const text of [texts].flat()) {
      pairs.append(name, text);
    }
  }
  // These four characters are legal in a query, and a link is easier to read with them.
  return String(pairs).replace(/%(2F|3A|3B|2C)/g, decodeURIComponent);
}

/** A system that is too large for a link stays in this tab, and the link only says "stored". */
function fragmentOf(system) {
  if (system?.files) {
    return "stored";
  }
  const fragment = String(new URLSearchParams(filled(system ?? {})));
  return fragment.length > LONGEST_FRAGMENT ? "stored" : fragment;
}

/** A user's system goes after the #, which browsers never send to a server or its logs. */
export function addressOf(path, query, system = null) {
  const search = searchOf(query);
  const fragment = fragmentOf(system);
  return path + (search && `?${search}`) + (fragment && `#${fragment}`);
}
