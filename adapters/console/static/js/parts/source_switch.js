import { h, live, segmented } from "../dom.js";
import { act, instructs, plant } from "../plant.js";

export const feedOf = (unit, tag) => plant.state.feeds.find((feed) => feed.unit === unit && feed.tag === tag);

/** Switches one tag, one unit or, with neither, the whole plant. */
export function sourceSwitch(unit, tag) {
  const current = () => {
    const feeds = plant.state.feeds.filter((feed) => (!unit || feed.unit === unit) && (!tag || feed.tag === tag));
    return new Set(feeds.map((feed) => feed.switched_to)).size === 1 ? feeds[0].switched_to : null;
  };
  if (!instructs()) {
    return live(h("span.chip"), () => ({ text: { simulated: "Simulated", real: "Real" }[current()] ?? "Mixed" }));
  }
  const choose = (source) => act(unit, "switch_source", tag ? { source, tags: [tag] } : { source });
  const subject = tag ? `${unit}.${tag}` : (unit ?? "every tag");
  return segmented(
    `Source of ${subject}`,
    [
      ["simulated", "Simulated"],
      ["real", "Real"],
    ],
    current,
    choose,
  );
}
