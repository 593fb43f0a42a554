// What Pleach.cs adds to the C interface: marshalling, exceptions, and ticks without garbage.
using System;
using System.Runtime.InteropServices;
using System.Text;
using Pleach;

#pragma warning disable 649 // Trees assign some of these fields.
struct Point { public float x, y; }

struct Guard
{
    public byte alert;
    public Bool flag;
    public Point position;
    public long hp;
}

struct WithBool { public bool flag; }

static class Wrapper
{
    static readonly Name Pace = new Name("pace"), Steps = new Name("steps"), Alert = new Name("alert");
    static readonly Name To = new Name("to"), Said = new Name("said"), Bell = new Name("bell");

    static void Check(bool holds)
    {
        if (!holds) throw new Exception("a check failed");
    }

    static E ThrownBy<E>(Action action) where E : Exception
    {
        try { action(); }
        catch (E exception) { return exception; }
        throw new Exception("nothing was thrown");
    }

    static TreeFile File(string id, string nodes) => new TreeFile
    {
        Name = id + ".xml",
        Bytes = Encoding.UTF8.GetBytes($"<root BTCPP_format='4'><BehaviorTree ID='{id}'>{nodes}</BehaviorTree></root>"),
    };

    static Program<Guard> Build(string nodes, Leaf<Guard> leaf, Backend backend)
    {
        using (var leaves = new Registry<Guard>())
        using (var tree = new BehaviorTree(File("main", "<SubTree ID='part' _autoremap='true'/>"), new[] { File("part", nodes) }))
        {
            leaves.Add("Act", leaf);
            return new Program<Guard>(tree, leaves, backend);
        }
    }

    static void LeavesUseStatePortsAndHooksWithoutGarbage(Backend backend)
    {
        var walk = new Leaf<Guard>
        {
            StateSize = 8,
            Ports = new[]
            {
                new Port { Name = "pace", Type = PortType.Float, Direction = Direction.InOut },
                new Port { Name = "steps", Type = PortType.Int, Direction = Direction.InOut },
                new Port { Name = "alert", Type = PortType.Bool, Direction = Direction.InOut },
            },
            Tick = (_, call) =>
            {
                long ticks = Marshal.ReadInt64(call.State());
                Check(call.IsStarting() == (ticks == 0) && call.Clock.Frame == 7 && call.GetInt(Steps) >= 0);
                Marshal.WriteInt64(call.State(), ticks + 1);
                call.SetInt(Steps, ticks + 1);
                call.SetFloat(Pace, call.GetFloat(Pace) + 0.5);
                call.SetBool(Alert, !call.GetBool(Alert));
                return Status.Running;
            },
            Halt = (all, call) => all[call.Index()].alert = 9,
            Event = (all, call, kind, data) => kind == 3 && data == (IntPtr)4 ? Reaction.Success : Reaction.Ignored,
        };
        using (var program = Build("<Act pace='{position.y}' steps='{hp}' alert='{flag}'/>", walk, backend))
        using (var crowd = new Crowd<Guard>(program, 2))
        {
            Check(program.Backend == backend && program.Warnings() == "");
            var guards = new Guard[3];
            var statuses = new Status[2];
            var clock = new Clock { Frame = 7 };
            GC.Collect();
            crowd.Tick(guards, clock);
            crowd.GetStatuses(statuses);
            byte[] saved = crowd.SaveAgent(0);

            long allocated = GC.GetAllocatedBytesForCurrentThread();
            for (int tick = 1; tick < 100; tick++)
            {
                crowd.Tick(guards, clock);
                crowd.GetStatuses(statuses);
            }
            Check(GC.GetAllocatedBytesForCurrentThread() == allocated);
            Check(crowd.View(0).Contains("Act") && GC.GetAllocatedBytesForCurrentThread() > allocated);
            Check(guards[1].hp == 100 && guards[1].position.y == 50 && guards[2].hp == 0);
            program.PrepareForEvents();

            Check(!crowd.Send(guards, 1, 0) && crowd.Send(guards, 1, 3, (IntPtr)4) && crowd.Reload(guards, program));
            crowd.GetStatuses(statuses);
            Check(statuses[0] == Status.Running && statuses[1] == Status.Success);
            crowd.Halt(guards, 0);
            crowd.LoadAgent(0, saved);
            crowd.SwapRemove(guards, 1);
            crowd.Add();
            crowd.Tick(guards, clock);
            Check(guards[0].alert == 9 && guards[0].hp == 2 && guards[1].hp == 1 && crowd.Count == 2);

            byte[] whole = crowd.Save(out string lost);
            crowd.Tick(guards, clock);
            crowd.Add();
            using (var leaves = new Registry<Guard>())
                Check(lost == "" && crowd.Load(guards, 2, whole, leaves, clock).Contains("continued: Act in 2 agents"));
            Check(crowd.Migrate(guards, program).Contains("continued: Act in 2 agents"));
            crowd.Tick(guards, clock);
            Check(guards[0].hp == 3 && guards[1].hp == 2);
            bool flag = guards[0].flag;
            crowd.Reset(guards, 0);
            crowd.Tick(guards, clock);
            Check(guards[0].hp == 1 && guards[0].flag == !flag);
        }
    }

    static void TextSignalsAndSleep(Backend backend)
    {
        var speak = new Leaf<Guard>
        {
            Ports = new[]
            {
                new Port { Name = "to", Type = PortType.Text, Default = "hé" },
                new Port { Name = "said", Type = PortType.Text, Direction = Direction.InOut },
            },
            Tick = (all, call) =>
            {
                call.SetText(Said, call.GetText(To) + "!");
                Check(call.GetText(Said) == "hé!");
                all[0].hp += call.CountSignals(Bell);
                call.Raise(Bell);
                call.SleepUntil(ulong.MaxValue);
                return Status.Running;
            },
        };
        using (var program = Build("<Act said='{said}'/>", speak, backend))
        using (var crowd = new Crowd<Guard>(program, 1))
        {
            var guards = new Guard[1];
            crowd.Seed(0, 1);
            crowd.Record(0, "recording.jsonl");
            crowd.Raise(Bell);
            crowd.Tick(guards, new Clock());
            crowd.Wake(0);
            crowd.Tick(guards, new Clock());
            crowd.Tick(guards, new Clock());
            crowd.Record(0, null);
            Check(guards[0].hp == 2 && System.IO.File.ReadAllLines("recording.jsonl").Length == 1 + 3);
        }
    }

    static void ExceptionsReachTheCaller(Backend backend)
    {
        Crowd<Guard> crowd = null;
        var act = new Leaf<Guard>
        {
            TickBatch = (all, call) =>
            {
                if (all[0].hp == 1) throw new TimeoutException();
                if (all[0].hp == 2) crowd.Tick(all, new Clock());
                call.SetStatus(all[0].hp == 3 ? (Status)7 : Status.Running, all[0].hp == 4 ? 1 : 0);
            },
        };
        using (var program = Build("<Act/>", act, backend))
        using (crowd = new Crowd<Guard>(program, 1))
        {
            Func<long, Action> tick = hp => () => crowd.Tick(new[] { new Guard { hp = hp } }, new Clock());
            ThrownBy<TimeoutException>(tick(1));
            Check(ThrownBy<PleachException>(tick(2)).Code == ErrorCode.Reentered);
            Check(ThrownBy<PleachException>(tick(3)).Message.Contains("out of range"));
            ThrownBy<ArgumentOutOfRangeException>(tick(4));
            tick(0)();
            Check(ThrownBy<PleachException>(() => crowd.Tick(new Guard[0], new Clock())).Code == ErrorCode.Argument);
        }
        Check(ThrownBy<PleachException>(crowd.Add).Message == "`crowd` is null");
        Check(ThrownBy<PleachException>(() => Build("<Dance/>", act, backend)).Code == ErrorCode.Build);
        Check(ThrownBy<PleachException>(() => new Registry<WithBool>()).Message.Contains("`flag`"));
    }

    static void Main()
    {
        foreach (Backend backend in new[] { Backend.Jit, Backend.Interpreter })
        {
            LeavesUseStatePortsAndHooksWithoutGarbage(backend);
            TextSignalsAndSleep(backend);
            ExceptionsReachTheCaller(backend);
        }
    }
}
