/** Who is signed in, and to which rig. It is filled in before any view is built. */
export const context =
  /** @type {{session: Api.Session, config: Api.RigConfig, units: Api.Units, levels: Api.ProbeLevels[], labels: Record<string, string>}} */ ({});

export const mayOperate = () => context.session.role === "operator";
