// The npc workload of benches/common in C#, with batch leaves. Usage: Npc TREE jit|interpreter AGENTS
using System;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Pleach;

struct Npc
{
    const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    public int hp, potions, enemy, ammo, noise, hunger, stamina, progress, score;

    [MethodImpl(Inline)] public bool IsHurt() => hp < 25;
    [MethodImpl(Inline)] public bool HasPotion() => potions > 0;
    [MethodImpl(Inline)] public bool SeesEnemy() => enemy < 40;
    [MethodImpl(Inline)] public bool InMelee() => enemy < 5;
    [MethodImpl(Inline)] public bool HasAmmo() => ammo > 0;
    [MethodImpl(Inline)] public bool HearsNoise() => noise > 80;
    [MethodImpl(Inline)] public bool IsHungry() => hunger > 70;
    [MethodImpl(Inline)] public bool IsTired() => stamina < 20;
    [MethodImpl(Inline)] public Status Drink() { potions -= 1; hp += 30; return Status.Success; }
    [MethodImpl(Inline)] public Status Strike() { stamina -= 3; score += 5; return Status.Success; }
    [MethodImpl(Inline)] public Status Shoot() { ammo -= 1; score += 3; return Status.Success; }
    [MethodImpl(Inline)] public Status Eat() { hunger = 0; score += 1; return Status.Success; }
    [MethodImpl(Inline)] public Status Collect() { ammo += 1; score += 2; return Status.Success; }
    [MethodImpl(Inline)] public Status Flee() { enemy += 6; hp += 2; return Until(enemy > 60); }
    [MethodImpl(Inline)] public Status Chase() { enemy -= 4; stamina -= 1; return Until(enemy < 5); }
    [MethodImpl(Inline)] public Status Investigate() { noise -= 5; return Until(noise <= 80); }
    [MethodImpl(Inline)] public Status Rest() { stamina += 10; return Until(stamina >= 60); }
    [MethodImpl(Inline)] public Status Walk() { hunger += 1; return Advance(6 + (score & 7)); }
    [MethodImpl(Inline)] public Status Work() { stamina -= 2; return Advance(10); }

    [MethodImpl(Inline)] static Status Until(bool isDone) => isDone ? Status.Success : Status.Running;

    [MethodImpl(Inline)]
    Status Advance(int goal)
    {
        if (++progress < goal) return Status.Running;
        progress = 0;
        return Status.Success;
    }

    public static Npc Spawn(int index)
    {
        byte[] bytes = BitConverter.GetBytes(Mix((ulong)index));
        return new Npc
        {
            hp = 20 + bytes[0] % 80, potions = bytes[1] % 3, enemy = 30 + bytes[2] % 70, ammo = bytes[3] % 6,
            noise = bytes[4] % 90, hunger = bytes[5] % 80, stamina = 10 + bytes[6] % 90, score = bytes[7] % 4,
        };
    }

    public void Sense(ulong frame, int index)
    {
        ulong stimulus = Mix((frame + 1) << 32 | (uint)index), kind = stimulus & 63;
        int value = (int)((stimulus >> 8) % 100);
        if (kind < 2) enemy = value;
        else if (kind < 8) enemy = 99;
        else if (kind < 10) noise = value;
        else if (kind == 10) hp = value;
        else if (kind == 11) potions = value % 2;
    }

    public int[] Fields() => new[] { hp, potions, enemy, ammo, noise, hunger, stamina, progress, score };

    static ulong Mix(ulong z)
    {
        z += 0x9E3779B97F4A7C15;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
        z = (z ^ z >> 27) * 0x94D049BB133111EB;
        return z ^ z >> 31;
    }
}

static class Workload
{
    const ulong Frames = 200, FrameTime = 100000000;
    const int ProcessorClock = 2;

    [DllImport("libc")]
    static extern unsafe int clock_gettime(int clock, long* time);

    static unsafe long ProcessorTime()
    {
        long* time = stackalloc long[2];
        clock_gettime(ProcessorClock, time);
        return time[0] * 1000000000 + time[1];
    }

    // Each leaf has a loop of its own, since a delegate for each agent would cost more than its work.
    static Registry<Npc> Leaves()
    {
        var leaves = new Registry<Npc>();
        Action<string, Action<Npc[], Call>>
            condition = (name, tick) => leaves.Add(name, new Leaf<Npc> { TickBatch = tick, IsCondition = true }),
            action = (name, tick) => leaves.Add(name, new Leaf<Npc> { TickBatch = tick });
        condition("IsHurt", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].IsHurt(), at); });
        condition("HasPotion", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].HasPotion(), at); });
        condition("SeesEnemy", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].SeesEnemy(), at); });
        condition("InMelee", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].InMelee(), at); });
        condition("HasAmmo", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].HasAmmo(), at); });
        condition("HearsNoise", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].HearsNoise(), at); });
        condition("IsHungry", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].IsHungry(), at); });
        condition("IsTired", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].IsTired(), at); });
        action("Drink", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Drink(), at); });
        action("Strike", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Strike(), at); });
        action("Shoot", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Shoot(), at); });
        action("Eat", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Eat(), at); });
        action("Collect", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Collect(), at); });
        action("Flee", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Flee(), at); });
        action("Chase", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Chase(), at); });
        action("Investigate", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Investigate(), at); });
        action("Rest", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Rest(), at); });
        action("Walk", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Walk(), at); });
        action("Work", (npcs, call) => { for (int at = 0; at < call.Count; at++) call.SetStatus(npcs[call.Index(at)].Work(), at); });
        return leaves;
    }

    static void Main(string[] arguments)
    {
        Backend backend = arguments[1] == "jit" ? Backend.Jit : Backend.Interpreter;
        var npcs = new Npc[int.Parse(arguments[2])];
        var statuses = new Status[npcs.Length];
        for (int index = 0; index < npcs.Length; index++) npcs[index] = Npc.Spawn(index);
        ulong sum = 0;
        long took = 0;
        using (Registry<Npc> leaves = Leaves())
        using (var tree = new BehaviorTree(arguments[0]))
        using (var program = new Program<Npc>(tree, leaves, backend))
        using (var crowd = new Crowd<Npc>(program, npcs.Length))
        {
            for (ulong frame = 0; frame < Frames; frame++)
            {
                for (int index = 0; index < npcs.Length; index++) npcs[index].Sense(frame, index);
                long began = ProcessorTime();
                crowd.Tick(npcs, new Clock { Now = frame * FrameTime, Delta = FrameTime, Frame = frame });
                crowd.GetStatuses(statuses);
                took += ProcessorTime() - began;
                foreach (Status status in statuses) sum = sum * 31 + (uint)status;
            }
        }
        foreach (Npc npc in npcs)
            foreach (int field in npc.Fields()) sum = sum * 31 + (uint)field;
        Console.WriteLine(FormattableString.Invariant($"{sum:x16} {(double)took / Frames / npcs.Length:F2}"));
    }
}
