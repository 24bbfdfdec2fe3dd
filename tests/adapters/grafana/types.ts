// Grafana's own types, as JSON can hold them, with each kind of panel tied to its own options.
import type { Dashboard, FieldConfig, FieldConfigSource, GraphFieldConfig, Panel, RowPanel } from "@grafana/schema";
import type * as BarGauge from "@grafana/schema/dist/esm/raw/composable/bargauge/panelcfg/x/BarGaugePanelCfg_types.gen";
import type * as Stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as Timeline from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as Table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as Series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as XY from "@grafana/schema/dist/esm/raw/composable/xychart/panelcfg/x/XYChartPanelCfg_types.gen";

// JSON has an enum's values, and TypeScript would take only its members.
type Json<T> = unknown extends T ? T : T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

type Kind<Name, Options, Custom = never> = Json<Omit<Panel, "type" | "options" | "fieldConfig">> & {
  type: Name;
  options: Json<Partial<Options>>;
  fieldConfig: {
    defaults: Json<Omit<FieldConfig, "custom">> & { custom?: Json<Custom> };
    overrides: Json<FieldConfigSource["overrides"]>;
  };
};

type OurPanel =
  | Kind<"bargauge", BarGauge.Options>
  | Kind<"stat", Stat.Options>
  | Kind<"state-timeline", Timeline.Options, Timeline.FieldConfig>
  | Kind<"table", Table.Options, Table.FieldConfig>
  | Kind<"timeseries", Series.Options, GraphFieldConfig>
  | Kind<"xychart", XY.Options, XY.FieldConfig>;

type Row = Json<Omit<RowPanel, "panels">> & { panels: OurPanel[] };

// The schema leaves an annotation's target to its datasource.
type Annotation = NonNullable<NonNullable<Dashboard["annotations"]>["list"]>[number];

export type Ours = Json<Omit<Dashboard, "panels" | "annotations">> & {
  panels: (OurPanel | Row)[];
  annotations?: { list: (Json<Omit<Annotation, "target">> & { target: { refId: string; [key: string]: unknown } })[] };
};
