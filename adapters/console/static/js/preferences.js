// What this browser remembers. Where storage is forbidden, it lasts as long as the page.

const remembered = new Map();

export function preference(name, fallback) {
  if (!remembered.has(name)) {
    try {
      remembered.set(name, JSON.parse(localStorage.getItem(`twin.1.${name}`)));
    } catch {
      remembered.set(name, null);
    }
  }
  return remembered.get(name) ?? fallback;
}

export function prefer(name, value) {
  remembered.set(name, value);
  try {
    localStorage.setItem(`twin.1.${name}`, JSON.stringify(value));
  } catch {
    // The map above still has it.
  }
}
